// Brings live tables into line with a load's staging: their shape, then their rows.

import { isFullFile, usesRecordKeys } from '../../feed/modes.ts';
import { checkSeesAllRows } from '../catalog/row-security.ts';
import type { HashSet } from '../ledger/hash-sets.ts';
import type { LoadRow } from '../ledger/loads.ts';
import type { Sql } from '../sql.ts';
import { currentHashSet } from '../staging/hashes.ts';
import type { StagingTable } from '../staging/tables.ts';
import { recordKeysTable } from '../staging/tables.ts';
import type { Comparison, Differences } from './differences.ts';
import { findDifferences, keyFor } from './differences.ts';
import { keepChanges } from './history.ts';
import { forgetEarlierEdits } from './keep-hashes.ts';
import { latestRecords, scopeOfKeys } from './merge-keys.ts';
import { ensureReplicaIdentity, reshapeAfter, reshapeBefore } from './reshape.ts';
import { stagedRows } from './row-source.ts';
import { checkShrink } from './shrink.ts';
import { skipsRecords, touchedKeys } from './skipped-records.ts';
import type { TableLocks } from './table-locks.ts';
import type { Target } from './targets.ts';
import { isLive } from './targets.ts';
import type { Written } from './write-rows.ts';
import { writeRows } from './write-rows.ts';

export async function keyOf(sql: Sql, { live, table, columns, indexes }: Target): Promise<string[]> {
  // A key that the feed has given up is about to be dropped, so it no longer identifies rows.
  const hasStaleKey = indexes.stale.some(({ definition }) => definition.startsWith('PRIMARY KEY'));
  return live && !hasStaleKey ? keyFor(sql, live.name, table.key, columns) : table.key;
}

/** `targets` are those of `all` the load's tables that are written row by row. `hashSet` held for them until now. */
export async function writeTables(
  tx: Sql,
  load: LoadRow,
  targets: Target[],
  all: Target[],
  locks: TableLocks,
): Promise<Written & { hashSet: HashSet | undefined }> {
  const present = targets.filter(isLive);
  const readsLiveRows = usesRecordKeys(load.mode) || isFullFile(load.mode);
  const warnings: string[] = [];
  for (const target of present) {
    if (readsLiveRows) await checkSeesAllRows(tx, target.live);
    await reshapeBefore(tx, target, locks);
    if (readsLiveRows && !target.table.existing)
      warnings.push(...(await ensureReplicaIdentity(tx, target.live, locks)));
  }
  await locks.againstWriters(readsLiveRows ? present.map(({ name }) => name) : []);
  const hashSet = usesRecordKeys(load.mode) || skipsRecords(load) ? await currentHashSet(tx, load, all) : undefined;
  await forgetEarlierEdits(tx, load, all);

  const latest = await latestRecords(tx, load);
  const scopeOf = await scopeFinder(tx, load, hashSet);
  const differences: Differences[] = [];
  for (const target of targets) {
    const source = { ...(await stagedRows(tx, target)), condition: latest.condition };
    const scope = target.live ? await scopeOf(target) : 'none';
    const key = await keyOf(tx, target);
    differences.push(await findDifferences(tx, { table: target.name, source, compared: target.columns, key, scope }));
  }
  if (skipsRecords(load)) {
    const before = present.reduce((sum, { live }) => sum + live.entry.rows, 0);
    const after = differences.reduce((sum, { counts }) => sum + counts.added - counts.removed, before);
    await checkShrink(load, targets, async () => before, after);
  }
  const written = await writeRows(tx, await keepChanges(tx, load, targets, differences));
  for (const target of present) await reshapeAfter(tx, load, target, locks);
  return { counts: written.counts, warnings: [...warnings, ...latest.warnings, ...written.warnings], hashSet };
}

/** Returns a function that gives the live rows of a table that the load's staging takes the place of. */
async function scopeFinder(
  tx: Sql,
  load: LoadRow,
  hashSet: HashSet | undefined,
): Promise<(target: Target) => Promise<Comparison['scope']>> {
  if (usesRecordKeys(load.mode))
    return (target) => scopeOfKeys(tx, (recordKeysTable(load) as StagingTable).name, target);
  if (!skipsRecords(load)) return async () => (isFullFile(load.mode) ? 'all' : 'none');
  const { table, isLarge } = await touchedKeys(tx, load, hashSet);
  return async (target) => ({ ...(await scopeOfKeys(tx, table, target)), isLarge, isFullFile: true });
}
