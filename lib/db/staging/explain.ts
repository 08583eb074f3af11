// Turns PostgreSQL's refusal of a row into a reject that names the column and the value.

import { textOf } from '../../export/formats.ts';
import { sqlType } from '../../feed/feed.ts';
import { decodeRows } from '../../rows/decode-rows.ts';
import type { RejectCause } from '../../rows/reject.ts';
import { extentOf, type RowChunk } from '../../rows/row-chunk.ts';
import { printable, quote } from '../../text.ts';
import { fitsSql } from '../catalog/conversions.ts';
import type { LiveColumn } from '../catalog/live-columns.ts';
import { FIT_CHECK_PREFIX, PARTITION_CHECK } from '../catalog/staging-checks.ts';
import type { Transaction } from '../driver.ts';
import { describeServerError } from '../server-errors.ts';
import { attempt, type Refusal } from './copy.ts';
import type { StagingTable } from './staging-tables.ts';

const CHARACTER_NOT_IN_ENCODING = '22P05';

/** `table` has the staged types, and `liveColumns` are the columns that those values must fit. */
export async function explainRefusal(
  tx: Transaction,
  chunk: RowChunk,
  { record, table: index, error }: Refusal,
  table: StagingTable,
  liveColumns: LiveColumn[],
): Promise<RejectCause> {
  const { label, plainName, columns } = table;
  if (error.constraint_name === PARTITION_CHECK)
    return {
      reason: `No partition of ${label} takes its row. ${printable(error.detail ?? '')} Add one, or fix the record.`,
    };
  const reason = `PostgreSQL refused a row of ${label}: ${describeServerError(error).replaceAll(plainName, label)}`;
  if (error.column_name) return { reason, column: `${label}.${error.column_name}` };
  const isUsersCheck = error.table_name !== undefined && !error.constraint_name?.startsWith(FIT_CHECK_PREFIX);
  if (isUsersCheck) return { reason };

  // The error has no field for the column, so the values that could have caused it are tried one column at a time.
  const rows = [...decodeRows(chunk.data[index].subarray(...extentOf(chunk, record, index)), columns)];
  for (const [position, live] of liveColumns.entries()) {
    const column = columns[position];
    const fits = fitsSql('value', sqlType(column), live);
    if (!fits && column.type !== 'jsonb' && column.type !== 'xml' && error.code !== CHARACTER_NOT_IN_ENCODING) continue;
    const texts = rows.map((row) => (row[position] === null ? null : textOf(row[position])));
    let misfit: { text: string | null } | undefined;
    const refused = await attempt(tx, async (step) => {
      [misfit] = await step.unsafe<{ text: string | null }[]>(
        `select text from (select text, text::${sqlType(column)} as value from unnest($1::text[]) text) given
        where not (${fits ?? 'num_nulls(value) >= 0'}) limit 1`,
        [texts],
      );
    });
    const blamed = `${label}.${column.name}`;
    if (misfit && !misfit.text?.trim()) return { column: blamed, reason: 'The table requires a value.' };
    if (misfit)
      return { column: blamed, reason: `${quote(misfit.text ?? '')} would be cut or rounded to fit ${live.type}.` };
    if (refused) return { column: blamed, reason };
  }
  return { reason };
}
