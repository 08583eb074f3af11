import type { RetryPolicy } from '../backoff.ts';
import { lockLoad } from '../db/advisory-locks.ts';
import type { Connection } from '../db/driver.ts';
import { findLoad, type LoadRow } from '../db/ledger/loads.ts';
import { addWarnings, forgetPublications, recordEnd, recordPublished } from '../db/ledger/transitions.ts';
import { withTableLocks } from '../db/table-locks.ts';
import { NotYetError } from '../errors.ts';
import { analyzeChanged, applyPlan } from '../publish/apply.ts';
import { checkAhead } from '../publish/check/checks.ts';
import { settleDuplicates } from '../publish/compare/duplicates.ts';
import { StaleCopiesError, unstageRejected } from '../publish/compare/rejected.ts';
import { isLive, planPublish, tablesTo } from '../publish/plan.ts';
import { preparePlan } from '../publish/prepare.ts';
import { addColumnsAhead } from '../publish/write/reshape.ts';
import { quote } from '../text.ts';
import { replaceHeldLoads } from './held.ts';
import { decidePublishOrder } from './order.ts';

/** Changes the live tables and marks the load as published, in one transaction and at most once. Throws NotPublished. */
export async function commitLoad(sql: Connection, sealed: LoadRow, retryPolicy: RetryPolicy): Promise<void> {
  try {
    await tryToCommit(sql, sealed, retryPolicy);
  } catch (error) {
    if (!(error instanceof StaleCopiesError)) throw error;
    await sql.begin(async (tx) => unstageRejected(tx, (await findLoad(tx, sealed.id)) as LoadRow));
    throw new NotYetError('The rows of rejected records were edited while the load was being prepared.');
  }
}

async function tryToCommit(sql: Connection, sealed: LoadRow, retryPolicy: RetryPolicy): Promise<void> {
  const { id, feed } = sealed;
  const settled = await settleDuplicates(sql, sealed, retryPolicy);
  let planned = await preparePlan(sql, await planPublish(sql, settled), retryPolicy);
  const ahead = await checkAhead(sql, planned);
  const [checked, blocker] =
    typeof ahead === 'string'
      ? [undefined, `the check ${quote(ahead)} needs the real tables, as a view or a function does`]
      : [ahead, undefined];
  if (blocker) planned = await preparePlan(sql, await planPublish(sql, planned.load, blocker), retryPolicy);
  else await addColumnsAhead(sql, tablesTo(planned, 'write').filter(isLive), retryPolicy);

  const results = await withTableLocks(sql, retryPolicy, async (tx, locks) => {
    await lockLoad(tx, id);
    const load = await findLoad(tx, id);
    if (load?.state !== 'publishing') return undefined;
    if ((await decidePublishOrder(tx, load)).state !== 'publishing')
      throw new NotYetError('Another load of the feed has come first.');
    await locks.againstChanges(
      planned.tables.flatMap(({ live, table }) => (live && !table.existing ? [live.name] : [])),
    );
    const plan = await planPublish(tx, load, blocker);
    if (plan.tables.some(({ action }, at) => action !== planned.tables[at].action))
      throw new NotYetError('The live tables were altered while the load was being prepared.');

    if (load.recreate || !plan.tables.some(isLive)) await forgetPublications(tx, feed);
    await recordEnd(tx, load, 'published', null);
    if (plan.scope === 'all') await replaceHeldLoads(tx, load);
    const { results, warnings, checks } = await applyPlan(tx, plan, locks, checked);
    await addWarnings(tx, id, warnings);
    await recordPublished(tx, load, results, load.approved ? load.checks : checks);
    return results;
  });
  if (results) await analyzeChanged(sql, planned, results);
}
