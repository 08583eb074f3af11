// The checks and the slow work that need no lock on the live tables. Each step can be repeated after a crash.

import type { RetryPolicy } from '../backoff.ts';
import { hideFromOthers, withoutRowSecurity } from '../db/catalog/row-security.ts';
import { raiseMemory } from '../db/catalog/table-settings.ts';
import type { Connection } from '../db/driver.ts';
import { internal, LEDGER_TABLES_WITH_ROWS } from '../db/identifiers.ts';
import type { LoadRow } from '../db/ledger/loads.ts';
import { findLoad } from '../db/ledger/loads.ts';
import { recordKeysTable } from '../db/staging/staging-tables.ts';
import { withTableLocks } from '../db/table-locks.ts';
import { MB } from '../size.ts';
import { checkStagedRows } from './check/shrink.ts';
import { stageRejected } from './compare/rejected.ts';
import { checkKeysAreUnique, checkValuesFit, stagedRows } from './compare/row-source.ts';
import { checkRowsHoldKeys, latestRecords } from './compare/staged-changes.ts';
import type { PublishPlan } from './plan.ts';
import { planPublish, tablesTo } from './plan.ts';
import { prepareHashes } from './skip/index.ts';
import { buildStaging } from './swap/build.ts';

export const MAX_WORK_MEMORY = 128 * MB;
/** The planner needs little more than the size of staging. */
const ROUGH_STATISTICS = 10;

/** Returns the plan with the rows that staging has now. */
export async function preparePlan(sql: Connection, plan: PublishPlan, retryPolicy: RetryPolicy): Promise<PublishPlan> {
  const written = tablesTo(plan, 'write');
  await hideCopies(sql, plan, retryPolicy);
  await checkStagedRows(sql, plan);
  await checkRowsHoldKeys(sql, plan);
  await raiseMemory(sql, 'work_mem', MAX_WORK_MEMORY);
  const keys = plan.scope === 'keys' ? recordKeysTable(plan.load) : undefined;
  for (const { name } of [...written.map(({ staging }) => staging), ...(keys ? [keys] : [])])
    await sql.unsafe(`set local default_statistics_target = ${ROUGH_STATISTICS}; analyze ${name}`);

  const { conditionFor } = await latestRecords(sql, plan);
  for (const table of written) {
    const source = { ...(await stagedRows(sql, table)), condition: conditionFor(table) };
    await checkValuesFit(sql, source);
    await checkKeysAreUnique(sql, source, table.key);
  }
  const hasMoreRows = await stageRejected(sql, plan);
  await buildStaging(sql, plan.load, tablesTo(plan, 'adopt', 'swap'), retryPolicy);
  await prepareHashes(sql, plan);
  return hasMoreRows ? planPublish(sql, (await findLoad(sql, plan.load.id)) as LoadRow) : plan;
}

/** Where a table has row security, nobody may get round it by reading its rows from a partition or the ledger. */
async function hideCopies(sql: Connection, { tables }: PublishPlan, retryPolicy: RetryPolicy): Promise<void> {
  const copies = tables.flatMap(({ live, staging }) => {
    if (!live?.hasRowSecurity) return [];
    const { partition, previousPartition } = live.stored;
    return [staging.plainName, partition ?? [], previousPartition ?? [], LEDGER_TABLES_WITH_ROWS].flat();
  });
  if (copies.length === 0) return;
  for (const table of await withoutRowSecurity(sql, [...new Set(copies)].map(internal))) {
    await withTableLocks(sql, retryPolicy, async (tx, locks) => {
      await locks.exclusive([table]);
      await hideFromOthers(tx, table);
    });
  }
}
