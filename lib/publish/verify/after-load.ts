// `afterLoad` runs when the tables have been verified, so what it does to the feed's rows must be told.

import { columnsOf, ownColumns } from '../../db/catalog/live-columns.ts';
import { activityOf, partsOf } from '../../db/catalog/write-effects.ts';
import type { Sql } from '../../db/driver.ts';
import { runAfterLoad } from '../check/user-sql.ts';
import type { PublishPlan, TablePlan } from '../plan.ts';

/** Returns warnings. */
export async function runWatchedAfterLoad(tx: Sql, { load, tables }: PublishPlan): Promise<string[]> {
  if (load.plan.afterLoad.length === 0) return [];
  const before: string[] = [];
  for (const table of tables) before.push(await writesTo(tx, table));
  await runAfterLoad(tx, load.plan);
  const warnings: string[] = [];
  for (const [at, table] of tables.entries()) {
    if ((await writesTo(tx, table)) !== before[at])
      warnings.push(
        `\`afterLoad\` wrote rows of ${table.table.name}, which may now differ from the file. A rollback does not undo that. ` +
          'To change or drop records as they load, use `convert` or `transform`.',
      );
  }
  return warnings;
}

/** An update of a table that has columns of the user's is taken to be of those. */
async function writesTo(tx: Sql, { name, columns }: TablePlan): Promise<string> {
  const [oid] = await partsOf(tx, name);
  const [{ inserted, updated, deleted }] = await activityOf(tx, [oid]);
  const hasOwnColumns = ownColumns(await columnsOf(tx, name), columns).length > 0;
  return [inserted, deleted, hasOwnColumns ? 0 : updated].join();
}
