// Writes one table as a Parquet file. Its rows may wait in a second file, until it is known that each decimal fits.
import { closeSync, openSync, readSync, rmSync, writeFileSync } from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Table } from '../../feed/feed.ts';
import { FieldReader } from '../../values/decode.ts';
import type { NumericSize } from '../../values/numeric.ts';
import { TYPES } from '../../values/types.ts';
import type { TableFile } from '../formats.ts';
import { decimalType, fitsPlainSize, MAX_PRECISION, PLAIN_SIZE } from './decimal-type.ts';
import { RowGroupWriter } from './row-groups.ts';

/** Each open writer holds a row group in memory. With more tables than this, all wait and are written in turn. */
const MAX_OPEN_WRITERS = 8;

/** For each decimal column, its size. It is undefined for one that must be written as text. */
type Sizes = (NumericSize | undefined)[];

export function parquetFile(path: string, table: Table, tableCount: number): TableFile {
  const sizes = table.columns.map(({ type, size = PLAIN_SIZE }) =>
    TYPES[type].parquet === 'decimal' && size.precision <= MAX_PRECISION ? size : undefined,
  );
  const mustWait = sizes.includes(PLAIN_SIZE) || tableCount > MAX_OPEN_WRITERS;
  return mustWait ? waitingFile(path, table, sizes) : directFile(path, table, sizes);
}

function directFile(path: string, table: Table, sizes: Sizes): TableFile {
  const columns = table.columns.map(({ name, isArray, type }, index) => {
    const { parquet } = TYPES[type];
    return { name, isArray, type: parquet === 'decimal' ? decimalType(sizes[index]) : parquet };
  });
  const writer = new RowGroupWriter(path, columns);
  return {
    add: (data) => writer.add(data),
    async finish() {
      await writer.finish();
      return warningsOf(table, sizes);
    },
    close() {},
  };
}

function waitingFile(path: string, table: Table, sizes: Sizes): TableFile {
  const spoolPath = `${path}.rows`;
  const spool = openSync(spoolPath, 'w+');
  const lengths: number[] = [];
  return {
    add(data) {
      if (data.length === 0) return;
      if (sizes.includes(PLAIN_SIZE)) dropSizesThatFail(data, table, sizes);
      writeFileSync(spool, data);
      lengths.push(data.length);
    },
    async finish(signal) {
      const file = directFile(path, table, sizes);
      let position = 0;
      for (const length of lengths) {
        const data = Buffer.allocUnsafe(length);
        position += readSync(spool, data, 0, length, position);
        file.add(data);
        await nextTurn();
        signal?.throwIfAborted();
      }
      return file.finish(signal);
    },
    close() {
      closeSync(spool);
      rmSync(spoolPath);
    },
  };
}

function dropSizesThatFail(data: Buffer, { columns }: Table, sizes: Sizes): void {
  for (const reader = new FieldReader(data); reader.nextRow(); ) {
    for (let index = 0; index < sizes.length; index++) {
      if (!reader.nextField() || sizes[index] !== PLAIN_SIZE) continue;
      const fits = reader.value(fitsPlainSize, columns[index].isArray);
      if (Array.isArray(fits) ? fits.includes(false) : !fits) sizes[index] = undefined;
    }
  }
}

function warningsOf({ name: table, columns }: Table, sizes: Sizes): string[] {
  return columns
    .filter(({ type }, index) => TYPES[type].parquet === 'decimal' && !sizes[index])
    .map(({ name, size }) =>
      size
        ? `${table}.${name} is written as text, since Parquet's readers take decimals of up to ${MAX_PRECISION} digits.`
        : `${table}.${name} is written as text, since decimal(38,18) cannot hold all its values. A reader may round ` +
          'them, if it joins this file to one with decimals. For one type in every file, use numeric(p,s) or text.',
    );
}
