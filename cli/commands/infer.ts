import { UsageError } from '../../lib/errors.ts';
import { readText } from '../../lib/feed/attachments.ts';
import { parseFeed } from '../../lib/feed/read.ts';
import { inferFeed } from '../../lib/infer/infer-feed.ts';
import { openInput } from '../../lib/local/input.ts';
import type { Input } from '../../lib/local/several-files.ts';
import { downloadOptionsOf, type FileOptions } from '../file-options.ts';
import { type InferFlags, inferOptionsOf } from '../inference.ts';
import { EXIT, type Session } from '../session.ts';

interface Options extends FileOptions, InferFlags {
  extend?: string;
  xsd?: string;
}

export async function run(session: Session, options: Options, files: string[]): Promise<number> {
  if (files.length === 0 && options.xsd === undefined)
    throw new UsageError('Name a file to infer a feed from, or a schema with --xsd.');
  const extend = options.extend === undefined ? undefined : { file: options.extend, yaml: readText(options.extend) };
  const inputs: Input[] = [];
  try {
    for (const file of files)
      inputs.push(await openInput(file, options.name, session.signal, downloadOptionsOf(session)));
    const { yaml, notes } = await inferFeed(inputs, {
      ...inferOptionsOf(inputs[0], options, session),
      xsd: options.xsd,
      extend,
    });
    // A feed that would be refused is not printed, since it is usually saved unread.
    parseFeed(yaml, extend?.file ?? 'inferred feed');
    for (const note of notes) session.terminal.note(note);
    await session.terminal.writeData(yaml);
    return EXIT.done;
  } finally {
    await Promise.all(inputs.map((input) => input.close()));
  }
}
