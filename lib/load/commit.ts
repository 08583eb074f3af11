import { findLoad, type LoadRow } from '../db/ledger/loads.ts';
import { addWarnings, forgetPublications, recordEnd, recordPublished } from '../db/ledger/transitions.ts';
import { lockLoad } from '../db/locks.ts';
import { analyzeChanged } from '../db/publish/analyze.ts';
import { choosePublishMethod } from '../db/publish/choose.ts';
import { hideCopies } from '../db/publish/hide-copies.ts';
import { dropObsoleteChanges, pruneChanges } from '../db/publish/history.ts';
import { recordTables } from '../db/publish/record-tables.ts';
import { withTableLocks } from '../db/publish/table-locks.ts';
import { targetsOf } from '../db/publish/targets.ts';
import type { Connection } from '../db/sql.ts';
import { NotYetError } from '../errors.ts';
import type { RetryPolicy } from '../retry.ts';
import { decidePublishOrder } from './order.ts';

/** Changes the live tables and marks the load as published, in one transaction and at most once. */
export async function commitLoad(sql: Connection, sealed: LoadRow, retryPolicy: RetryPolicy): Promise<void> {
  const { id, feed } = sealed;
  const planned = await targetsOf(sql, sealed);
  const { method } = await choosePublishMethod(sql, sealed, planned);
  await hideCopies(sql, planned, retryPolicy);
  await method.prepare(sql, sealed, planned, retryPolicy);

  const results = await withTableLocks(sql, retryPolicy, async (tx, locks) => {
    await lockLoad(tx, id);
    const load = await findLoad(tx, id);
    if (load?.state !== 'publishing') return undefined;
    if ((await decidePublishOrder(tx, load)).state !== 'publishing')
      throw new NotYetError('Another load of the feed has come first.');
    await locks.againstChanges(planned.flatMap(({ live, table }) => (live && !table.existing ? [live.name] : [])));
    const targets = await targetsOf(tx, load);
    const choice = await choosePublishMethod(tx, load, targets);
    if (choice.method !== method)
      throw new NotYetError('The live tables were altered while the load was being prepared.');

    if (load.recreate || !targets.some(({ live }) => live)) await forgetPublications(tx, feed);
    // The ledger's slower work comes first, so that readers wait for little but the change itself.
    await recordEnd(tx, load, 'published', null);
    await dropObsoleteChanges(tx, load);
    const { tables, warnings } = await method.apply(tx, load, targets, locks);
    const ofLedger = [...(await recordTables(tx, load, targets, tables)), ...(await pruneChanges(tx, load))];
    await addWarnings(tx, id, [...choice.warnings, ...warnings, ...ofLedger]);
    await recordPublished(tx, load, tables);
    return tables;
  });
  if (results) await analyzeChanged(sql, sealed, planned, results);
}
