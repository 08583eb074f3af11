import { UsageError } from '../../lib/errors.ts';
import { csv, jsonLines } from '../../lib/export/formats.ts';
import { tableIndex } from '../../lib/feed/choose.ts';
import { decodeRows } from '../../lib/rows/decode-rows.ts';
import { describeProblem } from '../../lib/rows/reject.ts';
import { type FileOptions, rowsOfInput, withInput } from '../file-options.ts';
import { EXIT, type Session } from '../session.ts';

interface Options extends FileOptions {
  table?: string;
  format: 'csv' | 'jsonl';
  spreadsheet?: boolean;
}

const WRITE_LENGTH = 64 * 1024;

export function run(session: Session, options: Options, path: string): Promise<number> {
  const { terminal } = session;
  if (options.spreadsheet && options.format !== 'csv') throw new UsageError('--spreadsheet needs --format csv.');
  return withInput(path, options, session, async (input) => {
    const { feed, file } = rowsOfInput(input, options, session);
    const table = tableIndex(feed, options.table);
    const { columns } = feed.tables[table];
    const format = options.format === 'csv' ? csv(columns, options.spreadsheet === true) : jsonLines(columns);

    let text = format.header;
    for await (const { data, rejects } of file.chunks()) {
      for (const reject of rejects) terminal.error(`Rejected ${describeProblem(input.name, reject)}`);
      file.checkRejects();
      for (const values of decodeRows(data[table], columns)) {
        text += format.line(values);
        if (text.length < WRITE_LENGTH) continue;
        await terminal.writeData(text);
        text = '';
      }
    }
    await terminal.writeData(text);
    for (const warning of file.warnings) terminal.warn(warning);
    return EXIT.done;
  });
}
