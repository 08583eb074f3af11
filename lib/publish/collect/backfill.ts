// When an update's feed has a new child table, or new columns that join tables, the rows of earlier files need them too.
// They are made from what those rows hold already, and written as changes of this load, so that a rollback undoes them.

import type { Sql, Transaction } from '../../db/driver.ts';
import { identifier } from '../../db/identifiers.ts';
import { wereAllFitted } from '../../db/ledger/inferred-feeds.ts';
import { findLoad, type LoadRow, liveLoads } from '../../db/ledger/loads.ts';
import type { TableLocks } from '../../db/table-locks.ts';
import { temporaryTable } from '../../db/temporary-table.ts';
import type { WriteCounts } from '../../report.ts';
import { isNamedAsXml } from '../../source/entry-names.ts';
import { type ChangeSet, compare, countChanges } from '../compare/change-set.ts';
import { rowSource } from '../compare/row-source.ts';
import { keepChanges } from '../keep/kept-changes.ts';
import type { TableResult } from '../keep/record-tables.ts';
import type { PublishPlan, TablePlan } from '../plan.ts';
import { writeAndVerify } from '../verify/verified-write.ts';
import { lockForWriting } from '../write/reshape.ts';
import { type Field, type Holder, holderOf, outerNumberOf } from './holders.ts';
import { refuseLossOfKeylessRows } from './keyless-rows.ts';
import { type Fill, newColumns } from './new-columns.ts';
import { newRows } from './new-rows.ts';
import { joinsByRecordNumber } from './record-ids.ts';

export interface Backfilled {
  counts: Map<TablePlan, WriteCounts>;
  warnings: string[];
}

export async function backfill(tx: Transaction, publish: PublishPlan, locks: TableLocks): Promise<Backfilled> {
  const { load, scope, tables } = publish;
  const done: Backfilled = { counts: new Map(), warnings: [] };
  const earlier = scope === 'all' ? [] : (await liveLoads(tx, load.feed)).filter(({ id }) => id !== load.id);
  if (earlier.length === 0) return done;
  await refuseLossOfKeylessRows(tx, publish);
  const last = (await findLoad(tx, earlier[earlier.length - 1].id)) as LoadRow;
  if (scope === 'none' && joinsByRecordNumber(load.plan))
    done.warnings.push(
      "record-number() starts again in each file, so it joins this file's rows to other files' too. Use record-id() instead.",
    );
  else if (earlier.length > 1 && joinsByRecordNumber(last.plan) && !joinsByRecordNumber(load.plan))
    done.warnings.push(
      `The ${earlier.length} earlier files each numbered their records from 1, so a join by that number mixes their rows. From this file on, the numbers differ.`,
    );
  if (last.fingerprint === load.fingerprint) return done;

  // A parent comes before its children, which copy what it is given.
  const holders = tables
    .flatMap((table) => holderOf(table, load.plan, last.plan) ?? [])
    .sort((a, b) => a.row.steps.length - b.row.steps.length);
  const old = holders.filter(({ plan, filled }) => filled.length > 0 && (plan.live?.stored.rows ?? 0) > 0);
  async function write({ plan }: Holder, changes: () => Promise<ChangeSet>): Promise<void> {
    done.warnings.push(
      ...(await lockForWriting(
        tx,
        tables.flatMap(({ live }) => live ?? []),
        locks,
      )),
    );
    const changeSet = await changes();
    done.warnings.push(
      ...(await writeAndVerify(tx, await keepChanges(tx, publish, new Map([[plan, changeSet]])), locks)),
    );
    done.counts.set(plan, changeSet.counts);
  }

  const ids = earlier.map(({ id }) => id);
  const hasManyDocuments = last.plan.hasManyDocuments ?? load.plan.hasManyDocuments;
  const loads = {
    count: earlier.length,
    wereFitted: await wereAllFitted(tx, ids),
    isOneDocument: earlier.length === 1 && isNamedAsXml(last.file) && !hasManyDocuments,
  };
  // An outer table copies from the tables below it, and so comes after them.
  const isOuter = (holder: Holder): number => Number(outerNumberOf(holder) !== undefined);
  for (const holder of old.filter(({ plan }) => !plan.table.existing).sort((a, b) => isOuter(a) - isOuter(b))) {
    const fills = newColumns(holder, old, loads);
    // A fitted feed would have had the number, had there been anything to join by it.
    for (const { name } of holder.empty.filter((field) => field.address?.kind === 'outer' && !fills.has(field)))
      if (!loads.wereFitted)
        done.warnings.push(
          `The new column ${holder.plan.table.name}.${name} is NULL in the earlier rows, since nothing says which element each was in. They do not join by it.`,
        );
    if (fills.size === 0) continue;
    await write(holder, () => fillColumns(tx, holder, fills));
    holder.filled.push(...fills.keys());
  }
  for (const holder of holders.filter(({ plan, filled }) => filled.length === 0 && !plan.live?.stored.rows)) {
    const { query, warning } = newRows(holder, old);
    if (query) await write(holder, () => addRows(tx, holder, query));
    if (warning) done.warnings.push(warning);
  }
  return done;
}

export function withBackfill({ counts }: Backfilled, table: TablePlan, result: TableResult): TableResult {
  const more = counts.get(table);
  if (!more) return result;
  const [added, changed] = [result.added + more.added, result.changed + more.changed];
  return { ...result, added, changed, rows: Math.max(0, (table.live?.stored.rows ?? 0) + added - result.removed) };
}

async function fillColumns(tx: Sql, { plan }: Holder, fills: Map<Field, Fill>): Promise<ChangeSet> {
  const byName = new Map([...fills].map(([{ name }, { value }]) => [name, value]));
  const values = plan.columns.map(
    ({ name, type }) => `(${byName.get(name) ?? `child.${identifier(name)}`})::${type} as ${identifier(name)}`,
  );
  const join = [...fills.values()].find((fill) => fill.join)?.join ?? '';
  const areEmpty = [...byName.keys()].map((name) => `child.${identifier(name)} is null`);
  // A row with several parents, as after an earlier release's appends, is given nothing.
  const table = await temporaryTable(
    tx,
    `
    select * from (
      select child.tableoid as xmlsluice_oid, child.ctid as xmlsluice_tid, ${values.join(', ')},
        count(*) over (partition by child.tableoid, child.ctid) as xmlsluice_parents
      from ${plan.name} child ${join} where ${areEmpty.join(' and ')}
    ) filled where xmlsluice_parents = 1`,
  );
  const source = await rowSource(tx, plan.table.name, table, plan.columns);
  const list = await temporaryTable(
    tx,
    `select xmlsluice_oid as live_oid, xmlsluice_tid as live_tid, ctid as source_tid from ${table}`,
  );
  const counts = await countChanges(tx, list);
  // The key itself may be what is being filled in.
  return { table: plan.name, source, key: [], scope: 'none', list, counts, isKeyUnique: false, spared: 0 };
}

async function addRows(tx: Sql, { plan }: Holder, query: string): Promise<ChangeSet> {
  const source = await rowSource(tx, plan.table.name, await temporaryTable(tx, query), plan.columns);
  return compare(tx, { table: plan.name, source, key: plan.key, scope: 'none' });
}
