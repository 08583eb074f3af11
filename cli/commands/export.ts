import { UsageError } from '../../lib/errors.ts';
import { csv, jsonLines } from '../../lib/export/formats.ts';
import { Renderer } from '../../lib/export/renderer.ts';
import { tableIndex } from '../../lib/feed/choose.ts';
import { describeProblem } from '../../lib/rows/reject.ts';
import { type FileOptions, rowsOfInput, withInput } from '../file-options.ts';
import { EXIT, type Session } from '../session.ts';

interface Options extends FileOptions {
  table?: string;
  format: 'csv' | 'jsonl';
  spreadsheet?: boolean;
}

export function run(session: Session, options: Options, path: string): Promise<number> {
  const { terminal } = session;
  if (options.spreadsheet && options.format !== 'csv') throw new UsageError('--spreadsheet needs --format csv.');
  return withInput(path, options, session, async (input) => {
    const { feed, file } = rowsOfInput(input, options, session);
    const table = tableIndex(feed, options.table);
    const { columns } = feed.tables[table];
    const format = options.format === 'csv' ? csv(columns, options.spreadsheet === true) : jsonLines(columns);

    const renderer = new Renderer(columns, format);

    let { header } = format;
    for await (const { data, rejects } of file.chunks()) {
      for (const reject of rejects) terminal.error(`Rejected ${describeProblem(input.name, reject)}`);
      file.checkRejects();
      if (header) await terminal.writeData(header);
      header = '';
      await terminal.writeData(renderer.render(data[table]));
    }
    await terminal.writeData(header);
    for (const warning of file.warnings) terminal.warn(warning);
    return EXIT.done;
  });
}
