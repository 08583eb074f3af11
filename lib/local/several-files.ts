// Several files, or a folder, as the input of one load.
import { access, constants, readdir, stat } from 'node:fs/promises';
import { basename, join, resolve, sep } from 'node:path';
import { codeOf, messageOf, UsageError } from '../errors.ts';
import { readRange } from '../source/chunks.ts';
import { holdsNoRecords, isNamedAsArchive, isNamedAsXml, isSystemFile } from '../source/entry-names.ts';
import { type FileSource, openFile } from '../source/file.ts';
import type { Chunks, Entry } from '../source/source.ts';
import { plural } from '../text.ts';

export interface Input extends FileSource {
  /** Its full path or URL. */
  location: string;
  /** What a feed's globs see. */
  path: string;
  /** If it is several files: those that hold data. `path` is the first. */
  paths?: string[] | undefined;
}

/** Its files are read like the entries of an archive, in the order of their names. */
export async function openFolder(folder: string): Promise<Input> {
  const location = resolve(folder);
  const found = await readdir(location, { recursive: true });
  const names = found.map((name) => name.replaceAll(sep, '/')).filter((name) => !isSystemFile(name));
  const [files, hiddenFiles]: Entry[][] = [[], []];
  let size = 0;
  for (const name of names.sort(new Intl.Collator('en', { numeric: true }).compare)) {
    const path = join(location, name);
    const entry = { name, isNamedByUser: isNamedAsArchive(name), open: () => readWhole(() => openFile(path)) };
    if (/(?:^|\/)\./.test(name)) {
      if (await mayBeHiddenData(name, path)) hiddenFiles.push({ ...entry, isLeftOut: true });
      continue;
    }
    const stats = await stat(path).catch((error: unknown) => {
      throw new UsageError(
        `Cannot read ${path}: ${codeOf(error) === 'ENOENT' ? 'it is a link to nothing' : messageOf(error)}.`,
      );
    });
    if (!stats.isFile()) continue;
    size += stats.size;
    files.push(entry);
  }
  if (files.length === 0)
    throw new UsageError(`The folder ${folder} has ${hiddenFiles.length > 0 ? 'only hidden files' : 'no files'}.`);
  const data = files.filter(({ name }) => isNamedAsXml(name) || isNamedAsArchive(name));
  const paths = (data.length > 0 ? data : files).map(({ name }) => join(location, name).replaceAll(sep, '/'));
  return combine({ name: basename(location), location, size, files: [...files, ...hiddenFiles], paths });
}

/** In a hidden folder such as `.git` only names count, as there may be very many files. */
async function mayBeHiddenData(name: string, path: string): Promise<boolean> {
  const isNamedAsData = isNamedAsXml(name) || isNamedAsArchive(name);
  if (holdsNoRecords(name) || (!isNamedAsData && /(?:^|\/)\..*\//.test(name))) return false;
  // An editor's lock is a link to nothing.
  return Promise.all([stat(path), access(path, constants.R_OK)]).then(
    ([stats]) => stats.isFile(),
    () => false,
  );
}

/** `open` is called again for each reading of a file, so that they need not all be open at once. */
export async function openTogether(names: string[], open: (name: string) => Promise<Input>): Promise<Input> {
  const parts: Input[] = [];
  for (const name of names) {
    parts.push(await open(name));
    await parts[parts.length - 1].close();
  }
  return together(parts, (index) => readWhole(() => open(names[index])));
}

/** For files that are open, and stay so until the result is closed. */
export function joinInputs(parts: Input[]): Input {
  if (parts.length === 1) return parts[0];
  const close = async (): Promise<void> => void (await Promise.all(parts.map((part) => part.close())));
  return { ...together(parts, (index) => readRange(parts[index], 0, parts[index].size)), close };
}

function together(parts: Input[], read: (index: number) => Chunks): Input {
  const files = parts.flatMap(
    (part, index) => part.files ?? [{ name: part.name, isNamedByUser: true, open: () => read(index) }],
  );
  const more = parts.length > 1 ? ` and ${plural(parts.length - 1, 'more file')}` : '';
  return combine({
    name: parts[0].name + more,
    location: parts[0].location + more,
    size: parts.reduce((sum, { size }) => sum + size, 0),
    files,
    paths: parts.flatMap((part) => part.paths ?? part.path),
    names: parts.map(({ name }) => name),
  });
}

function combine(input: Pick<Input, 'name' | 'location' | 'size' | 'files' | 'names'> & { paths: string[] }): Input {
  return { ...input, path: input.paths[0], read: async () => Buffer.alloc(0), close: async () => {} };
}

async function* readWhole(open: () => Promise<FileSource>): Chunks {
  const file = await open();
  try {
    yield* readRange(file, 0, file.size);
  } finally {
    await file.close();
  }
}
