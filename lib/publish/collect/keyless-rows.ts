// In a feed that was inferred with a key, all rows that have none hold the same stand-in. To a merge they are one record.
import type { Sql } from '../../db/driver.ts';
import { LoadError } from '../../errors.ts';
import { NOWHERE } from '../../path/path.ts';
import { plural } from '../../text.ts';
import type { PublishPlan, TablePlan } from '../plan.ts';
import { rowAddress } from './addresses.ts';

/** A file's own values may take the place of the last file's. A merge must not remove more than that. */
export async function refuseLossOfKeylessRows(sql: Sql, { load, scope, tables }: PublishPlan): Promise<void> {
  const keyless = scope === 'keys' ? tables.filter(isKeyless) : [];
  if (!keyless.some(({ stagedRows }) => stagedRows > 0)) return;
  for (const { table, live, name, stagedRows } of keyless) {
    const row = rowAddress(table, load.plan);
    const isChild = row && row.steps.length > row.recordDepth;
    if (!live || isChild || (load.plan.mergesByTable && stagedRows === 0)) continue;
    const [{ count }] = await sql.unsafe<{ count: number }[]>(`select count(*)::int as count from ${name}`);
    if (count > stagedRows)
      throw new LoadError(
        `A merge would remove the ${plural(count, 'row')} of ${table.name}, since that table has no key. This file has ${stagedRows || 'none'} for it. ` +
          'If its records are all new, use --mode append. Otherwise move those rows to a table of your own, and merge again.',
      );
  }
}

function isKeyless({ table: { columns, mergeKey } }: TablePlan): boolean {
  return columns.some(({ name, path }) => name === mergeKey[0] && path === `@${NOWHERE}`);
}
