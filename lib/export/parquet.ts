// Writes one table as a Parquet file. Its rows wait in a second file until the scale of each decimal is known.
import { closeSync, openSync, readSync, rmSync, writeFileSync } from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { fileWriter, ParquetWriter, type SchemaElement } from 'hyparquet-writer';
import type { Column, Table } from '../feed/feed.ts';
import { decodeRows } from '../rows/decode-rows.ts';
import { MB } from '../size.ts';
import { columnsOf } from './parquet-columns.ts';
import { Digits, MAX_PRECISION, PARQUET_TYPES, type ParquetType } from './parquet-types.ts';
import type { TableFile } from './table-files.ts';

/** The COPY data of one row group. Its values take about ten times as much while they are encoded. */
const GROUP_BYTES = 4 * MB;

export class ParquetFile implements TableFile {
  private readonly spoolPath: string;
  private readonly spool: number;
  private readonly groupSizes = [0];
  private readonly digits: (Digits | undefined)[];

  constructor(
    private readonly path: string,
    private readonly table: Table,
  ) {
    this.spoolPath = `${path}.rows`;
    this.spool = openSync(this.spoolPath, 'w+');
    this.digits = table.columns.map(({ type }) => (type === 'numeric' ? new Digits() : undefined));
  }

  add(data: Buffer): void {
    const { digits, groupSizes } = this;
    if (digits.some(Boolean)) {
      for (const values of decodeRows(data, this.table.columns))
        for (const [index, each] of digits.entries()) each?.add(values[index]);
    }
    writeFileSync(this.spool, data);
    if (groupSizes[groupSizes.length - 1] >= GROUP_BYTES) groupSizes.push(0);
    groupSizes[groupSizes.length - 1] += data.length;
  }

  async finish(signal: AbortSignal | undefined): Promise<string[]> {
    const { columns, name: table } = this.table;
    const types = columns.map(({ type }, index) =>
      type === 'numeric' ? (this.digits[index] as Digits).type() : PARQUET_TYPES[type],
    );
    const schema = [
      { name: 'root', num_children: columns.length },
      ...columns.flatMap((column, index) => schemaOf(column, types[index])),
    ];
    const writer = new ParquetWriter({ writer: fileWriter(this.path), schema });
    let position = 0;
    for (const size of this.groupSizes.filter(Boolean)) {
      const data = Buffer.allocUnsafe(size);
      position += readSync(this.spool, data, 0, size, position);
      const values = columnsOf(data, columns, types);
      const columnData = columns.map(({ name }, index) => ({ name, data: values[index] }));
      await writer.write({ columnData, rowGroupSize: values[0].length });
      await nextTurn();
      signal?.throwIfAborted();
    }
    await writer.finish();
    return columns
      .filter((_, index) => this.digits[index]?.fitsDecimal === false)
      .map(
        ({ name }) =>
          `${table}.${name} is written as text, since a decimal of ${MAX_PRECISION} digits cannot hold all its values.`,
      );
  }

  close(): void {
    closeSync(this.spool);
    rmSync(this.spoolPath);
  }
}

function schemaOf({ name, isArray }: Column, { element }: ParquetType): SchemaElement[] {
  if (!isArray) return [{ name, repetition_type: 'OPTIONAL', ...element }];
  return [
    { name, repetition_type: 'OPTIONAL', converted_type: 'LIST', num_children: 1 },
    { name: 'list', repetition_type: 'REPEATED', num_children: 1 },
    { name: 'element', repetition_type: 'OPTIONAL', ...element },
  ];
}
