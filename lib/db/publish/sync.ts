// Publishes by writing only the rows that differ. A merge is a sync that is limited to its records' keys, and an append
// is one that is limited to no live rows at all.

import { isFullFile } from '../../feed/modes.ts';
import { MB } from '../../size.ts';
import { plural } from '../../text.ts';
import { countRows } from '../catalog/inspect.ts';
import { checkSeesAllRows } from '../catalog/row-security.ts';
import { raiseMemory } from '../catalog/settings.ts';
import type { LoadRow } from '../ledger/loads.ts';
import { stagingName } from '../names.ts';
import type { Sql } from '../sql.ts';
import { recordKeysTable } from '../staging/tables.ts';
import { buildStaging } from './build.ts';
import { type Differences, findDifferences, keyFor } from './differences.ts';
import { keepChanges } from './history.ts';
import { latestRecords, scopeOfKeys } from './merge-keys.ts';
import type { Published, PublishMethod, TableResult } from './method.ts';
import { adoptAsPartition, adoptAsTable, createEmptyTable, dropOldTables } from './new-table.ts';
import { addColumnsAhead, ensureReplicaIdentity, LARGE_TABLE_ROWS, reshapeAfter, reshapeBefore } from './reshape.ts';
import { checkKeysAreUnique, checkValuesFit, stagedRows } from './row-source.ts';
import { checkShrink } from './shrink.ts';
import { isForSwapping } from './table-kind.ts';
import type { TableLocks } from './table-locks.ts';
import { isLive, type Target } from './targets.ts';
import { type Written, writeRows } from './write-rows.ts';

const MAX_WORK_MEMORY = 128 * MB;

/** A full file's staging becomes each table that the feed does not have yet. All other tables are written row by row. */
function divide({ mode }: LoadRow, targets: Target[]): { adopted: Target[]; written: Target[] } {
  const adopted = isFullFile(mode) ? targets.filter(({ live }) => !live) : [];
  return { adopted, written: targets.filter((target) => !adopted.includes(target)) };
}

export const sync: PublishMethod = {
  async prepare(sql, load, targets, retryPolicy): Promise<void> {
    const { adopted, written } = divide(load, targets);
    if (isFullFile(load.mode)) await checkShrink(load, targets, () => countLiveRows(sql, targets));
    await raiseMemory(sql, 'work_mem', MAX_WORK_MEMORY);
    const keys = recordKeysTable(load);
    for (const { name } of [...written.map(({ staging }) => staging), ...(keys ? [keys] : [])])
      await sql.unsafe(`analyze ${name}`);

    const { condition } = keys ? await latestRecords(sql, load, keys) : { condition: 'true' };
    for (const target of written) {
      const source = { ...(await stagedRows(sql, target)), condition };
      await checkValuesFit(sql, source);
      await checkKeysAreUnique(sql, source, await keyOf(sql, target));
    }
    await buildStaging(sql, load, adopted, retryPolicy);
    await addColumnsAhead(sql, targets.filter(isLive), retryPolicy);
  },

  async apply(tx, load, targets, locks): Promise<Published> {
    const { adopted, written } = divide(load, targets);
    const isPartitioned = isForSwapping(load, targets);
    const results = new Map<Target, TableResult>();
    // An update of a table that it has to make first needs the name free. Otherwise that can wait for the end.
    const dropsFirst = written.some(({ dropped }) => dropped);
    const warnings = dropsFirst ? await dropOldTables(tx, targets, locks) : [];

    const partitions = written.map(({ live, table }, index) =>
      live ? live.entry.partition : isPartitioned ? stagingName(load.number, `live${index}`, table.name) : null,
    );
    for (const [index, target] of written.entries())
      if (!target.live) await createEmptyTable(tx, load, target, partitions[index]);
    const { counts, warnings: ofWriting } = await writeTables(tx, load, written, locks);
    for (const [index, target] of written.entries()) {
      const { added, removed } = counts[index];
      const rows = isFullFile(load.mode)
        ? target.stagedRows
        : Math.max(0, (target.live?.entry.rows ?? 0) + added - removed);
      results.set(target, { ...counts[index], rows, partition: partitions[index] });
    }

    if (!dropsFirst) warnings.push(...(await dropOldTables(tx, targets, locks)));
    await locks.exclusive(adopted.map(({ staging }) => staging.name));
    for (const target of adopted) {
      const { stagedRows: rows, staging } = target;
      await (isPartitioned ? adoptAsPartition : adoptAsTable)(tx, load, target);
      results.set(target, {
        rows,
        added: rows,
        changed: 0,
        removed: 0,
        partition: isPartitioned ? staging.plainName : null,
      });
    }
    const tables = targets.map((target) => results.get(target) as TableResult);
    return { tables, warnings: [...warnings, ...ofWriting, ...swapAdvice(load, targets, tables)] };
  },
};

async function countLiveRows(sql: Sql, targets: Target[]): Promise<number> {
  let rows = 0;
  for (const { name } of targets.filter(isLive)) rows += await countRows(sql, name);
  return rows;
}

async function keyOf(sql: Sql, { live, table, columns, indexes }: Target): Promise<string[]> {
  // A key that the feed has given up is about to be dropped, so it no longer identifies rows.
  const hasStaleKey = indexes.stale.some(({ definition }) => definition.startsWith('PRIMARY KEY'));
  return live && !hasStaleKey ? keyFor(sql, live.name, table.key, columns) : table.key;
}

async function writeTables(tx: Sql, load: LoadRow, targets: Target[], locks: TableLocks): Promise<Written> {
  const present = targets.filter(isLive);
  const keys = recordKeysTable(load);
  const readsLiveRows = keys !== undefined || isFullFile(load.mode);
  const warnings: string[] = [];
  for (const target of present) {
    if (readsLiveRows) await checkSeesAllRows(tx, target.live);
    await reshapeBefore(tx, target, locks);
    if (readsLiveRows && !target.table.existing)
      warnings.push(...(await ensureReplicaIdentity(tx, target.live, locks)));
  }
  await locks.againstWriters(readsLiveRows ? present.map(({ name }) => name) : []);

  const latest = keys ? await latestRecords(tx, load, keys) : { condition: 'true', warnings: [] };
  const differences: Differences[] = [];
  for (const target of targets) {
    const source = { ...(await stagedRows(tx, target)), condition: latest.condition };
    const scope = !readsLiveRows || !target.live ? 'none' : keys ? await scopeOfKeys(tx, keys, target) : 'all';
    const key = await keyOf(tx, target);
    differences.push(await findDifferences(tx, { table: target.name, source, compared: target.columns, key, scope }));
  }
  const written = await writeRows(tx, await keepChanges(tx, load, targets, differences));
  for (const target of present) await reshapeAfter(tx, load, target, locks);
  return { counts: written.counts, warnings: [...warnings, ...latest.warnings, ...written.warnings] };
}

function swapAdvice(load: LoadRow, targets: Target[], results: TableResult[]): string[] {
  if (!isFullFile(load.mode) || isForSwapping(load, targets) || targets.some(({ table }) => table.existing)) return [];
  return targets.flatMap(({ live }, index) => {
    const { rows, added, changed, removed } = results[index];
    const rewritten = changed + Math.max(added, removed);
    if (!live || rows < LARGE_TABLE_ROWS || rewritten <= rows / 2) return [];
    const steps = `set \`replaceBy: swap\`${live.partition === null ? ', and load once with --recreate' : ''}`;
    return [
      `This sync rewrote ${plural(rewritten, 'row')}, which is most of ${live.label}. A swap would be faster. ` +
        `If most files are like this one, ${steps}.`,
    ];
  });
}
