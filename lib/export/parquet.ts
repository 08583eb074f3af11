// Writes one table as a Parquet file. Its rows wait in a second file until the scale of each decimal is known.
import { closeSync, openSync, readSync, rmSync, writeFileSync } from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { fileWriter, ParquetWriter, type SchemaElement } from 'hyparquet-writer';
import type { Column, Table } from '../feed/feed.ts';
import { decodeRows } from '../rows/decode-rows.ts';
import { MB } from '../size.ts';
import { FieldReader } from '../values/decode.ts';
import { decodeNumeric } from '../values/numeric.ts';
import { PARQUET_TEXT, type ParquetType, TYPES } from '../values/types.ts';
import type { Value } from '../values/value-format.ts';

/** The COPY data of one row group. Its values take about ten times as much while they are encoded. */
const GROUP_BYTES = 4 * MB;
/** The most that DuckDB, Athena and Spark read as a decimal. */
const MAX_PRECISION = 38;
const MAX_SHARED_BYTES = 128;
const MAX_SHARED_VALUES = 10_000;

export class ParquetFile {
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
    this.digits = table.columns.map(({ type }) => (TYPES[type].parquet === 'decimal' ? new Digits() : undefined));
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
    const types = columns.map(({ type }, index) => {
      const { parquet } = TYPES[type];
      return parquet === 'decimal' ? (this.digits[index] as Digits).type() : parquet;
    });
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

/** The digits that a numeric column's values need. Parquet wants them before the first row. */
class Digits {
  private whole = 1;
  private scale = 0;

  get fitsDecimal(): boolean {
    return this.whole + this.scale <= MAX_PRECISION;
  }

  add(value: Value): void {
    if (Array.isArray(value)) for (const element of value) this.add(element);
    if (typeof value !== 'string') return;
    const [whole, fraction = ''] = value.replace('-', '').split('.');
    // NaN and Infinity fit no decimal.
    this.whole = Math.max(this.whole, /^\d/.test(whole) ? whole.length : Number.POSITIVE_INFINITY);
    this.scale = Math.max(this.scale, fraction.length);
  }

  type(): ParquetType {
    if (!this.fitsDecimal) return PARQUET_TEXT;
    const { scale } = this;
    // The precision is the same every night, so that only the scale can differ between files.
    const size = { precision: MAX_PRECISION, scale };
    return {
      element: {
        type: 'FIXED_LEN_BYTE_ARRAY',
        type_length: 16,
        converted_type: 'DECIMAL',
        logical_type: { type: 'DECIMAL', ...size },
        ...size,
      },
      decode(bytes, start) {
        const [whole, fraction = ''] = decodeNumeric(bytes, start).split('.');
        return BigInt(whole + fraction.padEnd(scale, '0'));
      },
    };
  }
}

/** Equal fields share one value. Codes, dates and lists repeat, so that saves most of the time and the memory. */
function columnsOf(data: Buffer, columns: readonly Column[], types: ParquetType[]): Value[][] {
  const reader = new FieldReader(data, 0, true);
  const values = columns.map((): Value[] => []);
  const known = columns.map(() => new Map<string, Value>());
  const decoders = columns.map(({ type }, index) => types[index].decode ?? TYPES[type].decode);

  function next(column: number): Value {
    if (!reader.nextField()) return null;
    const isShared = reader.at - reader.start <= MAX_SHARED_BYTES && known[column].size < MAX_SHARED_VALUES;
    const key = isShared ? reader.latin1?.slice(reader.start, reader.at) : undefined;
    let value = key === undefined ? undefined : known[column].get(key);
    if (value === undefined) {
      value = reader.value(decoders[column], columns[column].isArray);
      if (key !== undefined) known[column].set(key, value);
    }
    return value;
  }

  while (reader.nextRow()) for (let column = 0; column < columns.length; column++) values[column].push(next(column));
  return values;
}

function schemaOf({ name, isArray }: Column, { element }: ParquetType): SchemaElement[] {
  if (!isArray) return [{ name, repetition_type: 'OPTIONAL', ...element }];
  return [
    { name, repetition_type: 'OPTIONAL', converted_type: 'LIST', num_children: 1 },
    { name: 'list', repetition_type: 'REPEATED', num_children: 1 },
    { name: 'element', repetition_type: 'OPTIONAL', ...element },
  ];
}
