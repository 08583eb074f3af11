import { codeOf, LoadError } from '../../errors.ts';
import type { Table } from '../../feed/feed.ts';
import { MAX_PROBLEMS } from '../../report.ts';
import { printable } from '../../text.ts';
import { addIndexes, type Index } from '../catalog/indexes.ts';
import { UNIQUE_VIOLATION } from '../errors.ts';
import { identifiers } from '../names.ts';
import type { Sql } from '../sql.ts';

/**
 * Readies a staging table to go live. Each statement commits by itself, so a publisher that runs out of time leaves
 * its finished indexes to the next one.
 */
export async function buildIndexes(sql: Sql, staging: string, table: Table, indexes: Index[]): Promise<void> {
  // The default of 64 MB sends a large sort to disk, and leaves no room for parallel workers.
  await sql`
    select set_config('maintenance_work_mem', least(pg_size_bytes(current_setting('shared_buffers')) / 4096, 1048576) || 'kB', false)
    where pg_size_bytes(current_setting('maintenance_work_mem')) < least(pg_size_bytes(current_setting('shared_buffers')) / 4, 2 ^ 30)`;
  try {
    await addIndexes(sql, staging, indexes);
  } catch (error) {
    if (codeOf(error) === UNIQUE_VIOLATION) await checkKeysAreUnique(sql, staging, table);
    throw error;
  }
  await sql.unsafe(`analyze ${staging}; alter table ${staging} reset (autovacuum_enabled)`);
}

/** PostgreSQL names one repeated key. This names the first hundred. */
async function checkKeysAreUnique(sql: Sql, staging: string, { name, key }: Table): Promise<void> {
  if (key.length === 0) return;
  const columns = identifiers(key);
  const repeats = await sql.unsafe<{ value: string; count: number }[]>(`
    select left(row(${columns})::text, 200) as value, count(*) as count from ${staging} as staged
    group by ${columns} having count(*) > 1 order by 1 limit ${MAX_PROBLEMS}`);
  if (repeats.length === 0) return;
  const list = repeats.map(({ value, count }) => `${printable(value)} ${count} times`).join(', ');
  throw new LoadError(
    `The key (${key.join(', ')}) of ${name} is repeated: ${list}. Fix the file, or add a column to \`key\`.`,
  );
}
