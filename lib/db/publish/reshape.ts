// Alters a table whose rows stay, when its feed has changed. Only then does a sync or an update hold readers up.
import { isFullFile } from '../../feed/modes.ts';
import type { RetryPolicy } from '../../retry.ts';
import { alterTable, columnChanges, keepingNulls, named } from '../catalog/columns.ts';
import { addIndexes, dropIndexes, isConstraint } from '../catalog/indexes.ts';
import { type LiveTable, withPartition } from '../catalog/inspect.ts';
import { publicationsOf, withoutReplicaIdentity } from '../catalog/replication.ts';
import type { LoadRow } from '../ledger/loads.ts';
import type { Connection, Sql } from '../sql.ts';
import { type TableLocks, withTableLocks } from './table-locks.ts';
import type { LiveTarget } from './targets.ts';

/** From this many rows on, writing a table takes too long to keep its readers waiting. */
export const LARGE_TABLE_ROWS = 100_000;

/** Adds a large table's new columns in a short transaction of their own. They hold NULL until the load is published. */
export async function addColumnsAhead(sql: Connection, targets: LiveTarget[], retryPolicy: RetryPolicy): Promise<void> {
  for (const { live, columns } of targets) {
    const added = keepingNulls(live.columns, columns).filter(({ name }) => !named(live.columns, name));
    if (added.length === 0 || live.entry.rows < LARGE_TABLE_ROWS) continue;
    await withTableLocks(sql, retryPolicy, async (tx, locks) => {
      await locks.exclusive([live.name]);
      await alterTable(tx, live.name, columnChanges([], added));
    });
  }
}

/** The changes without which the new rows would not fit. */
export async function reshapeBefore(tx: Sql, { live, columns, indexes }: LiveTarget, locks: TableLocks): Promise<void> {
  const changes = columnChanges(live.columns, keepingNulls(live.columns, columns));
  const constraints = indexes.stale.filter(isConstraint);
  if (changes.length === 0 && constraints.length === 0) return;
  await locks.exclusive([live.name]);
  await dropIndexes(tx, live.entry.schema, live.name, constraints);
  await alterTable(tx, live.name, changes);
}

/** The changes that the old rows might have broken, or that can wait until the slow part is over. */
export async function reshapeAfter(tx: Sql, { mode }: LoadRow, target: LiveTarget, locks: TableLocks): Promise<void> {
  const { live, columns, indexes } = target;
  const notNull = isFullFile(mode) ? columnChanges(keepingNulls(live.columns, columns), columns) : [];
  const stale = indexes.stale.filter((index) => !isConstraint(index));
  const constraints = indexes.missing.filter(isConstraint);
  // A plain index can be built while readers go on.
  await addIndexes(
    tx,
    live.name,
    indexes.missing.filter((index) => !isConstraint(index)),
  );
  if (notNull.length + stale.length + constraints.length === 0) return;
  await locks.exclusive([live.name]);
  await dropIndexes(tx, live.entry.schema, live.name, stale);
  await alterTable(tx, live.name, notNull);
  await addIndexes(tx, live.name, constraints);
}

/** Lets a published table of ours that has no key be deleted from. Returns a warning if it had to. */
export async function ensureReplicaIdentity(tx: Sql, live: LiveTable, locks: TableLocks): Promise<string[]> {
  const tables = await withoutReplicaIdentity(tx, withPartition(live));
  if (tables.length === 0 || (await publicationsOf(tx, withPartition(live))).length === 0) return [];
  await locks.exclusive([live.name]);
  for (const table of tables) await alterTable(tx, table, ['replica identity full']);
  return [`${live.label} is in a publication and has no key, so it was given REPLICA IDENTITY FULL.`];
}
