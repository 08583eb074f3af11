import { codeOf } from '../../errors.ts';
import type { Connection } from '../driver.ts';
import { internal } from '../identifiers.ts';
import { unusedStagingTables } from '../ledger/feed-tables.ts';
import { LOCK_NOT_AVAILABLE } from '../server-errors.ts';

const DEPENDENT_OBJECTS = '2BP01';
const NOT_THE_OWNER = '42501';

/** Drops the staging tables and old partitions that nothing needs any more. */
export async function dropUnusedTables(sql: Connection): Promise<void> {
  // The first wait lets autovacuum give way. If it fails, a backup probably holds them all.
  let waitMs = 1500;
  for (const name of await unusedStagingTables(sql)) {
    await sql
      .begin((tx) => tx.unsafe(`set local lock_timeout = ${waitMs}; drop table if exists ${internal(name)}`))
      .catch((error: unknown) => {
        // Someone is using it. The next load will try again.
        if (![LOCK_NOT_AVAILABLE, DEPENDENT_OBJECTS, NOT_THE_OWNER].includes(codeOf(error))) throw error;
        if (codeOf(error) === LOCK_NOT_AVAILABLE) waitMs = 10;
      });
  }
}
