import { createReadStream, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { UsageError } from '../../lib/errors.ts';
import { Renderer } from '../../lib/export/renderer.ts';
import { type ExportFormat, rowFormatOf, writeTableFiles } from '../../lib/export/table-files.ts';
import { tableIndex } from '../../lib/feed/choose.ts';
import type { Table } from '../../lib/feed/feed.ts';
import { describeProblem } from '../../lib/rows/reject.ts';
import { listSome } from '../../lib/text.ts';
import { type FileOptions, rowsOfInput, withInput } from '../file-options.ts';
import { EXIT, type Session } from '../session.ts';

interface Options extends FileOptions, ExportFormat {
  table?: string;
  out?: string;
}

type Chunks = AsyncIterable<Buffer[]>;

export function run(session: Session, options: Options, path: string): Promise<number> {
  const { terminal } = session;
  const { format, out } = options;
  if (options.spreadsheet && format !== 'csv') throw new UsageError('--spreadsheet needs --format csv.');
  if (format === 'parquet' && out === undefined && process.stdout.isTTY)
    throw new UsageError('Parquet is binary. Give --out FOLDER, or redirect the output to a file.');
  return withInput(path, options, session, async (input) => {
    const { feed, file } = await rowsOfInput(input, options, session);
    const isAll = out !== undefined && options.table === undefined;
    const indexes = isAll ? [...feed.tables.keys()] : [tableIndex(feed, options.table)];
    const tables = indexes.map((index) => feed.tables[index]);
    async function* chunks(): Chunks {
      for await (const { data, rejects } of file.chunks()) {
        for (const reject of rejects) terminal.error(`Rejected ${describeProblem(input.name, reject)}`);
        file.checkRejects();
        yield indexes.map((index) => data[index]);
      }
    }

    if (out !== undefined)
      terminal.note(`Wrote ${listSome(await writeFiles(session, out, tables, chunks(), options), 20)}`);
    else if (format === 'parquet') await printParquet(session, tables[0], chunks());
    else await printText(session, tables[0], chunks(), options);
    for (const warning of file.warnings) terminal.warn(warning);
    return EXIT.done;
  });
}

async function writeFiles(
  { terminal, signal }: Session,
  folder: string,
  tables: Table[],
  chunks: Chunks,
  format: ExportFormat,
): Promise<string[]> {
  const { paths, warnings } = await writeTableFiles(folder, tables, chunks, format, signal);
  for (const warning of warnings) terminal.warn(warning);
  return paths;
}

async function printParquet(session: Session, table: Table, chunks: Chunks): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), 'xmlsluice-export-'));
  try {
    const [path] = await writeFiles(session, folder, [table], chunks, { format: 'parquet' });
    for await (const chunk of createReadStream(path)) await session.terminal.writeData(chunk);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

async function printText({ terminal }: Session, table: Table, chunks: Chunks, options: ExportFormat): Promise<void> {
  const format = rowFormatOf(table, options);
  const renderer = new Renderer(table.columns, format);
  let { header } = format;
  for await (const [data] of chunks) {
    if (header) await terminal.writeData(header);
    header = '';
    await terminal.writeData(renderer.render(data));
  }
  await terminal.writeData(header);
}
