// Writes tables to files in a folder: all of them, or none.
import { closeSync, mkdirSync, mkdtempSync, openSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf, messageOf, UsageError } from '../errors.ts';
import type { Table } from '../feed/feed.ts';
import { csv, jsonLines, type RowFormat, type TableFile } from './formats.ts';
import { Renderer } from './renderer.ts';

export interface ExportFormat {
  format: 'csv' | 'jsonl' | 'parquet';
  spreadsheet?: boolean | undefined;
}

export function rowFormatOf({ columns }: Table, { format, spreadsheet = false }: ExportFormat): RowFormat {
  return format === 'csv' ? csv(columns, spreadsheet) : jsonLines(columns);
}

/** `chunks` gives COPY data for each of the tables. Returns the files' paths, and warnings. */
export async function writeTableFiles(
  folder: string,
  tables: Table[],
  chunks: AsyncIterable<Buffer[]>,
  options: ExportFormat,
  signal?: AbortSignal,
): Promise<{ paths: string[]; warnings: string[] }> {
  const names = tables.map(({ name }) => `${fileNameOf(name)}.${options.format}`);
  const partial = makePartialFolder(folder);
  const files: TableFile[] = [];
  try {
    const parquet = options.format === 'parquet' ? await import('./parquet/parquet-file.ts') : undefined;
    for (const [index, table] of tables.entries()) {
      const path = join(partial, names[index]);
      files.push(parquet ? parquet.parquetFile(path, table, tables.length) : textFile(path, table, options));
    }
    for await (const data of chunks) for (const [index, file] of files.entries()) file.add(data[index]);
    const warnings: string[] = [];
    for (const file of files) warnings.push(...(await file.finish(signal)));
    for (const file of files.splice(0)) file.close();
    for (const name of names) renameSync(join(partial, name), join(folder, name));
    return { paths: names.map((name) => join(folder, name)), warnings };
  } finally {
    for (const file of files) file.close();
    rmSync(partial, { recursive: true });
  }
}

/** It is inside the folder, so that a rename stays on one file system. */
function makePartialFolder(folder: string): string {
  try {
    mkdirSync(folder, { recursive: true });
    return mkdtempSync(join(folder, '.partial-'));
  } catch (error) {
    const cause = codeOf(error) === 'EEXIST' ? 'it is a file' : messageOf(error);
    throw new UsageError(`Cannot write to the folder ${folder}: ${cause}. Give --out another.`);
  }
}

/** A table's name may hold what a file's cannot. */
function fileNameOf(table: string): string {
  return table.replace(/^\.|[%/\\:*?"<>|]/g, (character) => `%${character.charCodeAt(0).toString(16)}`);
}

function textFile(path: string, table: Table, options: ExportFormat): TableFile {
  const format = rowFormatOf(table, options);
  const renderer = new Renderer(table.columns, format);
  const descriptor = openSync(path, 'w');
  writeFileSync(descriptor, format.header);
  return {
    add: (data) => writeFileSync(descriptor, renderer.render(data)),
    finish: async () => [],
    close: () => closeSync(descriptor),
  };
}
