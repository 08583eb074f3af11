// Staging has no indexes, so a value too long for one would fail the whole load at its very end. Whether a long value
// fits depends on how well it compresses, so the few records that have one are tried on an indexed scratch table.
import type postgres from 'postgres';
import { decodeRows } from '../../rows/decode-rows.ts';
import type { RejectCause } from '../../rows/reject.ts';
import { extentOf, type RowChunk } from '../../rows/row-chunk.ts';
import { formatCount, quote } from '../../text.ts';
import { FieldReader } from '../../values/decode.ts';
import { identifiers } from '../identifiers.ts';
import { copyRecords } from './copy.ts';
import type { StagingTable } from './staging-tables.ts';

/** A B-tree key holds 2,704 bytes, less its own header and padding. */
const SURELY_FITS = 2400;
const LIMIT_EXCEEDED = '54';

interface LongKey {
  table: number;
  index: string[];
  bytes: number;
  row: Buffer;
}

/** The records, counted within the chunk, that an index would refuse. */
export async function findUnindexable(
  tx: postgres.TransactionSql,
  chunk: RowChunk,
  tables: StagingTable[],
): Promise<Map<number, RejectCause>> {
  const suspects = new Map<number, LongKey>();
  for (const [table, staging] of tables.entries()) findLongKeys(chunk, table, staging, suspects);
  if (suspects.size === 0) return new Map();

  const scratch = (table: number): string | undefined =>
    tables[table].indexes.length > 0 ? `pg_temp.xmlsluice_fit_${table}` : undefined;
  await tx`savepoint index_fit`;
  for (const [table, { name, indexes }] of tables.entries()) {
    if (indexes.length > 0) await tx.unsafe(`create temporary table ${scratch(table)} (like ${name})`);
    for (const index of indexes) await tx.unsafe(`create index on ${scratch(table)} (${identifiers(index)})`);
  }
  const causes = new Map<number, RejectCause>();
  const records = [...suspects.keys()].sort((a, b) => a - b);
  const names = tables.map((_, table) => scratch(table));
  for await (const { record, error } of copyRecords(tx, chunk, records, names)) {
    // A record that is refused for another reason is left for the real copy to explain.
    if (error.code.startsWith(LIMIT_EXCEEDED)) causes.set(record, tooLong(suspects.get(record) as LongKey, tables));
  }
  await tx.unsafe('rollback to savepoint index_fit; release savepoint index_fit');
  return causes;
}

/** Notes each record's longest index key, if it may not fit. */
function findLongKeys(
  chunk: RowChunk,
  table: number,
  { columns, indexes }: StagingTable,
  suspects: Map<number, LongKey>,
): void {
  if (indexes.length === 0) return;
  const data = chunk.data[table];
  const positions = indexes.map((index) => index.map((name) => columns.findIndex((column) => column.name === name)));
  const sizes = columns.map(() => 0);
  for (let record = 0; record < chunk.records.length; record++) {
    const [start, end] = extentOf(chunk, record, table);
    if (end - start <= SURELY_FITS) continue;
    for (const reader = new FieldReader(data, start); reader.nextRow(end); ) {
      const rowStart = reader.at - 2;
      for (let column = 0; column < sizes.length; column++) {
        reader.nextField();
        sizes[column] = 4 + reader.at - reader.start;
      }
      if (reader.at - rowStart <= SURELY_FITS) continue;
      for (const [which, members] of positions.entries()) {
        const bytes = members.reduce((sum, column) => sum + sizes[column], 0);
        if (bytes <= (suspects.get(record)?.bytes ?? SURELY_FITS)) continue;
        suspects.set(record, { table, index: indexes[which], bytes, row: data.subarray(rowStart, reader.at) });
      }
    }
  }
}

function tooLong({ table, index, bytes, row }: LongKey, tables: StagingTable[]): RejectCause {
  const { label, columns, indexes } = tables[table];
  const [values] = decodeRows(row, columns);
  const cellOf = (name: string): string => String(values[columns.findIndex((column) => column.name === name)]);
  const [longest] = index.toSorted((a, b) => cellOf(b).length - cellOf(a).length);
  const [key] = indexes;
  return {
    column: `${label}.${longest}`,
    reason:
      `The row with (${key.join(', ')}) = (${key.map((name) => quote(cellOf(name))).join(', ')}) is too long for the index on ` +
      `(${index.join(', ')}): about ${formatCount(bytes)} bytes, where 2,700 fit. Shorten the value, or drop the index.`,
  };
}
