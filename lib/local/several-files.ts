// Several files, or a folder, as the input of one load.
import { readdir, stat } from 'node:fs/promises';
import { basename, join, resolve, sep } from 'node:path';
import { UsageError } from '../errors.ts';
import { readRange } from '../source/chunks.ts';
import { isNamedAsArchive, isNamedAsXml, isSystemFile } from '../source/entry-names.ts';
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
  const names = found
    .map((name) => name.replaceAll(sep, '/'))
    .filter((name) => !isSystemFile(name) && !/(?:^|\/)\./.test(name));
  const files: Entry[] = [];
  let size = 0;
  for (const name of names.sort(new Intl.Collator('en', { numeric: true }).compare)) {
    const stats = await stat(join(location, name));
    if (!stats.isFile()) continue;
    size += stats.size;
    files.push({
      name,
      isNamedByUser: isNamedAsArchive(name),
      open: () => readWhole(() => openFile(join(location, name))),
    });
  }
  if (files.length === 0) throw new UsageError(`The folder ${folder} has no files.`);
  const data = files.filter(({ name }) => isNamedAsXml(name) || isNamedAsArchive(name));
  const paths = (data.length > 0 ? data : files).map(({ name }) => join(location, name).replaceAll(sep, '/'));
  return combine({ name: basename(location), location, size, files, paths });
}

/** `open` is called again for each reading of a file, so that they need not all be open at once. */
export async function openTogether(names: string[], open: (name: string) => Promise<Input>): Promise<Input> {
  const parts: Input[] = [];
  for (const name of names) {
    parts.push(await open(name));
    await parts[parts.length - 1].close();
  }
  const files = parts.flatMap(
    (part, index) =>
      part.files ?? [{ name: part.name, isNamedByUser: true, open: () => readWhole(() => open(names[index])) }],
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
