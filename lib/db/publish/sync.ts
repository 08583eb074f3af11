// Publishes by writing only the rows that differ. A merge is a sync that is limited to its records' keys, and an append
// is one that is limited to no live rows at all.

import { isFullFile, usesRecordKeys } from '../../feed/modes.ts';
import { MB } from '../../size.ts';
import { plural } from '../../text.ts';
import { countRows } from '../catalog/inspect.ts';
import { raiseMemory } from '../catalog/settings.ts';
import type { LoadRow } from '../ledger/loads.ts';
import { internal, stagingName } from '../names.ts';
import type { Sql } from '../sql.ts';
import { recordKeysTable } from '../staging/tables.ts';
import { buildStaging } from './build.ts';
import { prepareHashes, updateHashes } from './keep-hashes.ts';
import { latestRecords } from './merge-keys.ts';
import type { Published, PublishMethod, TableResult } from './method.ts';
import { adoptAsPartition, adoptAsTable, createEmptyTable, dropOldTables } from './new-table.ts';
import { addColumnsAhead, LARGE_TABLE_ROWS } from './reshape.ts';
import { checkKeysAreUnique, checkValuesFit, stagedRows } from './row-source.ts';
import { checkShrink } from './shrink.ts';
import { skipsRecords } from './skipped-records.ts';
import { isForSwapping } from './table-kind.ts';
import { isLive, type Target } from './targets.ts';
import { keyOf, writeTables } from './write-tables.ts';

const MAX_WORK_MEMORY = 128 * MB;
/** The planner needs little more than the size of staging. */
const ROUGH_STATISTICS = 10;

/** A full file's staging becomes each table that the feed does not have yet. All other tables are written row by row. */
function divide({ mode }: LoadRow, targets: Target[]): { adopted: Target[]; written: Target[] } {
  const adopted = isFullFile(mode) ? targets.filter(({ live }) => !live) : [];
  return { adopted, written: targets.filter((target) => !adopted.includes(target)) };
}

export const sync: PublishMethod = {
  async prepare(sql, load, targets, retryPolicy): Promise<void> {
    const { adopted, written } = divide(load, targets);
    if (isFullFile(load.mode) && !skipsRecords(load))
      await checkShrink(load, targets, () => countLiveRows(sql, targets));
    await raiseMemory(sql, 'work_mem', MAX_WORK_MEMORY);
    const keys = usesRecordKeys(load.mode) || skipsRecords(load) ? recordKeysTable(load) : undefined;
    for (const { name } of [...written.map(({ staging }) => staging), ...(keys ? [keys] : [])])
      await sql.unsafe(`set local default_statistics_target = ${ROUGH_STATISTICS}; analyze ${name}`);

    const { condition } = await latestRecords(sql, load);
    for (const target of written) {
      const source = { ...(await stagedRows(sql, target)), condition };
      await checkValuesFit(sql, source);
      await checkKeysAreUnique(sql, source, await keyOf(sql, target));
    }
    await buildStaging(sql, load, adopted, retryPolicy);
    await prepareHashes(sql, load, targets);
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
    const { counts, warnings: ofWriting, hashSet } = await writeTables(tx, load, written, targets, locks);
    for (const [index, target] of written.entries()) {
      const { added, removed } = counts[index];
      const rows =
        isFullFile(load.mode) && !skipsRecords(load)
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
    const names = targets.flatMap(({ name }, at) => [
      name,
      ...(tables[at].partition === null ? [] : [internal(tables[at].partition)]),
    ]);
    await updateHashes(tx, load, targets, hashSet, names);
    return { tables, warnings: [...warnings, ...ofWriting, ...swapAdvice(load, targets, tables)] };
  },
};

async function countLiveRows(sql: Sql, targets: Target[]): Promise<number> {
  let rows = 0;
  for (const { name } of targets.filter(isLive)) rows += await countRows(sql, name);
  return rows;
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
