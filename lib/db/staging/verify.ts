import { countRows } from '../catalog/inspect.ts';
import type { LoadRow } from '../ledger/loads.ts';
import type { Sql } from '../sql.ts';
import { stagingTables } from './tables.ts';

/** A crash or a failover silently empties an unlogged table. The answer holds for as long as the connection does. */
export async function isStagingWhole(sql: Sql, load: LoadRow): Promise<boolean> {
  const { tables = [], loaded = 0 } = load.counts ?? {};
  for (const [index, { name }] of stagingTables(load).entries()) {
    const unlogged = await sql`select from pg_class where oid = ${name}::text::regclass and relpersistence = 'u'`;
    // The last table of a merge has a row for each record.
    if (unlogged.length > 0 && (await countRows(sql, name)) !== (tables[index]?.rows ?? loaded)) return false;
  }
  return true;
}

export async function dropStaging(tx: Sql, load: LoadRow): Promise<void> {
  await tx.unsafe(
    `drop table if exists ${stagingTables(load)
      .map(({ name }) => name)
      .join(', ')}`,
  );
}
