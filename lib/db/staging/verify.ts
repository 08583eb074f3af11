import { countRows } from '../catalog/live-table.ts';
import type { Sql } from '../driver.ts';
import type { LoadRow } from '../ledger/loads.ts';
import type { StagingTable } from './staging-tables.ts';
import { recordKeysTable, stagingTables } from './staging-tables.ts';

/** A crash or a failover silently empties an unlogged table. The answer holds for as long as the connection does. */
export async function isStagingWhole(sql: Sql, load: LoadRow): Promise<boolean> {
  for (const [index, { name }] of stagingTables(load).entries()) {
    const unlogged = await sql`select from pg_class where oid = ${name}::text::regclass and relpersistence = 'u'`;
    if (unlogged.length === 0) continue;
    const table = load.counts?.tables[index];
    // A full file can do without its keys, unless it has skipped records. That is checked when they are used.
    const isWhole = table
      ? (await countRows(sql, name)) === table.rows
      : load.hashing !== null || (await hasAllKeys(sql, load));
    if (!isWhole) return false;
  }
  return true;
}

export async function hasAllKeys(sql: Sql, load: LoadRow): Promise<boolean> {
  const { loaded = 0, unchanged = 0 } = load.counts ?? {};
  return (await countRows(sql, (recordKeysTable(load) as StagingTable).name)) === loaded - unchanged;
}

export async function dropStaging(tx: Sql, load: LoadRow): Promise<void> {
  await tx.unsafe(
    `drop table if exists ${stagingTables(load)
      .map(({ name }) => name)
      .join(', ')}`,
  );
}
