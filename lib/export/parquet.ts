// Writes one table as a Parquet file. Its rows wait in a second file until it is known that each decimal fits.
import { closeSync, openSync, readSync, rmSync, writeFileSync } from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { fileWriter, ParquetWriter, type SchemaElement } from 'hyparquet-writer';
import type { Column, Table } from '../feed/feed.ts';
import { MB } from '../size.ts';
import { FieldReader } from '../values/decode.ts';
import { decodeNumeric, type NumericSize } from '../values/numeric.ts';
import { PARQUET_TEXT, type ParquetType, TYPES } from '../values/types.ts';
import type { Value } from '../values/value-format.ts';

/** The COPY data of one row group. Its values take about ten times as much while they are encoded. */
const GROUP_BYTES = 4 * MB;
/** The most that DuckDB, Athena and Spark read as a decimal. */
const MAX_PRECISION = 38;
/**
 * The size of a numeric that has none of its own. It must not depend on the values: a reader of several files takes the
 * first one's scale, and rounds the others to it.
 */
const PLAIN_SIZE: NumericSize = { precision: MAX_PRECISION, scale: 18 };
const FITS_PLAIN_SIZE = /^-?\d{1,20}(?:\.\d{1,18}0*)?$/;
const MAX_SHARED_BYTES = 128;
const MAX_SHARED_VALUES = 10_000;

export class ParquetFile {
  private readonly spoolPath: string;
  private readonly spool: number;
  private readonly groupSizes = [0];
  /** For each decimal column, its size. It is undefined for one that must be written as text. */
  private readonly sizes: (NumericSize | undefined)[];

  constructor(
    private readonly path: string,
    private readonly table: Table,
  ) {
    this.spoolPath = `${path}.rows`;
    this.spool = openSync(this.spoolPath, 'w+');
    this.sizes = table.columns.map(({ type, size = PLAIN_SIZE }) =>
      TYPES[type].parquet === 'decimal' && size.precision <= MAX_PRECISION ? size : undefined,
    );
  }

  add(data: Buffer): void {
    const { groupSizes } = this;
    if (this.sizes.includes(PLAIN_SIZE)) this.checkPlainNumerics(data);
    writeFileSync(this.spool, data);
    if (groupSizes[groupSizes.length - 1] >= GROUP_BYTES) groupSizes.push(0);
    groupSizes[groupSizes.length - 1] += data.length;
  }

  async finish(signal: AbortSignal | undefined): Promise<string[]> {
    const { columns, name: table } = this.table;
    const types = columns.map(({ type }, index) => {
      const { parquet } = TYPES[type];
      const size = this.sizes[index];
      return parquet !== 'decimal' ? parquet : size ? decimalType(size) : PARQUET_TEXT;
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
      .filter(({ type }, index) => TYPES[type].parquet === 'decimal' && !this.sizes[index])
      .map(({ name, size }) =>
        size
          ? `${table}.${name} is written as text, since Parquet's readers take decimals of up to ${MAX_PRECISION} digits.`
          : `${table}.${name} is written as text, since decimal(38,18) cannot hold all its values. A reader may round ` +
            'them, if it joins this file to one with decimals. For one type in every file, use numeric(p,s) or text.',
      );
  }

  close(): void {
    closeSync(this.spool);
    rmSync(this.spoolPath);
  }

  private checkPlainNumerics(data: Buffer): void {
    const { sizes, table } = this;
    for (const reader = new FieldReader(data); reader.nextRow(); ) {
      for (let index = 0; index < sizes.length; index++) {
        if (sizes[index] !== PLAIN_SIZE) reader.nextField();
        else if (!fitsPlainSize(reader.read('numeric', table.columns[index].isArray))) sizes[index] = undefined;
      }
    }
  }
}

function fitsPlainSize(value: Value): boolean {
  return Array.isArray(value) ? value.every(fitsPlainSize) : value === null || FITS_PLAIN_SIZE.test(String(value));
}

function decimalType(size: NumericSize): ParquetType {
  const { scale } = size;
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
      return BigInt(whole + fraction.slice(0, scale).padEnd(scale, '0'));
    },
  };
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
