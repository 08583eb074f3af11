// When an update's feed has a new child table, or new columns that join tables, the rows of earlier files need them too.
// They are made from what those rows hold already, and written as changes of this load, so that a rollback undoes them.

import { named } from '../../db/catalog/live-columns.ts';
import type { Sql, Transaction } from '../../db/driver.ts';
import { identifier } from '../../db/identifiers.ts';
import type { Plan } from '../../db/ledger/feed-plan.ts';
import { findLoad, type LoadRow, liveLoads } from '../../db/ledger/loads.ts';
import type { TableLocks } from '../../db/table-locks.ts';
import { temporaryTable } from '../../db/temporary-table.ts';
import type { WriteCounts } from '../../report.ts';
import { isNamedAsXml } from '../../source/entry-names.ts';
import { plural } from '../../text.ts';
import { widens } from '../../values/types.ts';
import { type ChangeSet, compare, countChanges } from '../compare/change-set.ts';
import { rowSource } from '../compare/row-source.ts';
import { keepChanges } from '../keep/kept-changes.ts';
import type { TableResult } from '../keep/record-tables.ts';
import type { PublishPlan, TablePlan } from '../plan.ts';
import { writeAndVerify } from '../verify/verified-write.ts';
import { lockForWriting } from '../write/reshape.ts';
import { type ColumnAddress, columnAddress, isSame, type RowAddress, rowAddress, startsWith } from './addresses.ts';
import { joinsByRecordNumber } from './record-ids.ts';

export interface Backfilled {
  counts: Map<TablePlan, WriteCounts>;
  warnings: string[];
}

/** A table, with the columns that hold something of the earlier files. */
interface Holder {
  plan: TablePlan;
  row: RowAddress;
  filled: Field[];
  /** The feed's other columns. */
  empty: Field[];
}

interface Field {
  name: string;
  type: string;
  address: ColumnAddress | undefined;
}

export async function backfill(tx: Transaction, publish: PublishPlan, locks: TableLocks): Promise<Backfilled> {
  const { load, scope, tables } = publish;
  const done: Backfilled = { counts: new Map(), warnings: [] };
  const earlier = scope === 'all' ? [] : (await liveLoads(tx, load.feed)).filter(({ id }) => id !== load.id);
  if (earlier.length === 0) return done;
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

  for (const holder of old.filter(({ plan }) => !plan.table.existing)) {
    const fills = newColumns(holder, old, earlier.length === 1 ? last : undefined);
    if (fills.size === 0) continue;
    await write(holder, () => fillColumns(tx, holder, fills));
    holder.filled.push(...fills.keys());
  }
  for (const holder of holders.filter(({ plan, filled }) => filled.length === 0 && !plan.live?.stored.rows)) {
    const parent = parentOf(holder, old);
    const held = parent?.filled.filter(
      ({ address }) => address?.kind === 'value' && startsWith(address.steps, holder.row.steps),
    );
    const children = old.filter((other) => isBelow(other, holder));
    if (!parent || !held || held.length + children.length === 0) continue;
    const query = newRows(holder, parent, held, children);
    if (query) await write(holder, () => addRows(tx, holder, query));
    else
      done.warnings.push(
        `The new table ${holder.plan.table.name} has nothing for the ${plural(parent.plan.live?.stored.rows ?? 0, 'earlier row')} of ${parent.plan.table.name}, which cannot be joined to it. Their values stay where they are.`,
      );
  }
  return done;
}

export function withBackfill({ counts }: Backfilled, table: TablePlan, result: TableResult): TableResult {
  const more = counts.get(table);
  if (!more) return result;
  const [added, changed] = [result.added + more.added, result.changed + more.changed];
  return { ...result, added, changed, rows: Math.max(0, (table.live?.stored.rows ?? 0) + added - result.removed) };
}

function holderOf(plan: TablePlan, now: Plan, before: Plan): Holder | undefined {
  const row = rowAddress(plan.table, now);
  if (!row) return undefined;
  const holder: Holder = { plan, row, filled: [], empty: [] };
  const had = named(before.tables, plan.table.name)?.columns ?? [];
  const namespaces = { ...before.namespaces, ...now.namespaces };
  for (const [at, column] of plan.table.columns.entries()) {
    const was = named(had, column.name);
    const address = columnAddress(was ?? column, row, { ...now, namespaces });
    (was ? holder.filled : holder.empty).push({ name: column.name, type: plan.columns[at].type, address });
  }
  return holder;
}

/** Whether one table's rows are within the other's, in one record. */
function isBelow({ row }: Holder, above: Holder): boolean {
  const { steps } = above.row;
  return row.steps.length > steps.length && row.recordDepth <= steps.length && startsWith(row.steps, steps);
}

function parentOf(holder: Holder, old: Holder[]): Holder | undefined {
  return old.findLast((other) => isBelow(holder, other));
}

/** SQL for a value that another table's column holds, if it can be given to this one. */
function copyOf(field: Field, from: Field[], alias: string): string | undefined {
  const source = from.find(
    ({ address, type }) => isSame(address, field.address) && (type === field.type || widens(type, field.type)),
  );
  if (source) return `${alias}.${identifier(source.name)}::${field.type}`;
  const single = field.type.endsWith('[]') && copyOf({ ...field, type: field.type.slice(0, -2) }, from, alias);
  return single ? `array_remove(array[${single}], null)` : undefined;
}

/** The condition for a row of `child` to be within a row of `parent`. Undefined if their columns do not tell. */
function joinOf(child: Holder, parent: Holder): string | undefined {
  const { key, mergeKey } = parent.plan.table;
  const equal = (fields: Field[]): string[] | undefined => {
    const pairs = fields.map((field) => [field, child.filled.find(({ address }) => isSame(address, field.address))]);
    if (fields.length === 0 || pairs.some(([, other]) => !other)) return undefined;
    return (pairs as Field[][]).map(([a, b]) => `parent.${identifier(a.name)} = child.${identifier(b.name)}`);
  };
  const ofKind = (kind: string): Field[] => parent.filled.filter(({ address }) => address?.kind === kind);
  const withNames = (names: string[]): Field[] => parent.filled.filter(({ name }) => names.includes(name));
  const ofRecord = equal(ofKind('record')) ?? equal(withNames(mergeKey));
  const within = parent.row.steps.length === parent.row.recordDepth ? [] : equal(ofKind('position'));
  return (ofRecord && within ? [...ofRecord, ...within] : equal(withNames(key)))?.join(' and ');
}

/** SQL for each new column that the earlier rows can be given. `only` is the earlier load, if there is just one. */
function newColumns(holder: Holder, old: Holder[], only: LoadRow | undefined): Map<Field, Fill> {
  const { row, plan } = holder;
  const parent = parentOf(holder, old);
  const join = parent && joinOf(holder, parent);
  const fills = new Map<Field, Fill>();
  for (const field of holder.empty) {
    const { kind, steps = [] } = field.address ?? {};
    const isLink = kind !== 'value' || plan.table.mergeKey.includes(field.name);
    const ofParent = isLink && join && copyOf(field, parent.filled, 'parent');
    // An element that had no table came once.
    const cameOnce = !old.some(
      (other) => other.row.steps.length === steps.length && startsWith(other.row.steps, steps),
    );
    if (ofParent) fills.set(field, { value: ofParent, join: `left join ${parent.plan.name} parent on ${join}` });
    else if (kind === 'record' && row.steps.length === row.recordDepth)
      fills.set(field, { value: 'row_number() over ()' });
    else if ((kind === 'position' && cameOnce) || (kind === 'outer' && only && hadOne(only, steps.length)))
      fills.set(field, { value: '1' });
    else if (
      field.type.endsWith('[]') &&
      !holder.filled.some(({ address, type }) => isSame(address, field.address) && type.endsWith('[]'))
    ) {
      const value = copyOf(field, holder.filled, 'child');
      if (value) fills.set(field, { value });
    }
  }
  return fills;
}

interface Fill {
  value: string;
  join?: string;
}

/** An inferred feed numbers any outer element that repeats. Of an earlier release's, only a single root is certain. */
function hadOne({ plan, file }: LoadRow, depth: number): boolean {
  return plan.ignore.includes('*') || (depth === 1 && isNamedAsXml(file));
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

/**
 * A query for the rows that a new table would have had. `held` are the parent's columns from within those rows, and
 * `children` are tables within them. Undefined if the rows could not be joined to their parent.
 */
function newRows(holder: Holder, parent: Holder, held: Field[], children: Holder[]): string | undefined {
  const { row, plan } = holder;
  const isRow = ({ address }: Field): boolean => address?.steps.length === row.steps.length;
  // An array of the elements themselves gives a row for each.
  const list = held.find((field) => isRow(field) && field.type.endsWith('[]'));
  const items: Field[] = list ? [{ ...list, name: 'value', type: list.type.slice(0, -2) }] : [];
  const values = holder.empty.map((field) => {
    const { kind, steps = [] } = field.address ?? {};
    const value = copyOf(field, items, 'item') ?? copyOf(field, parent.filled, 'parent');
    if (kind === 'position' && steps.length > parent.row.steps.length)
      return list && isRow(field) ? 'item.position' : '1';
    const isNeeded = kind === 'record' || kind === 'position' || named(plan.table.columns, field.name)?.required;
    return value ?? (isNeeded ? undefined : 'null');
  });
  if (values.includes(undefined)) return undefined;

  const hasValue = ({ name, type }: Field): string =>
    type.endsWith('[]') ? `cardinality(parent.${identifier(name)}) > 0` : `parent.${identifier(name)} is not null`;
  const hasChild = (child: Holder): string[] => {
    const join = joinOf(child, parent);
    return join ? [`exists (select from ${child.plan.name} child where ${join})`] : [];
  };
  const columns = holder.empty.map(({ name, type }, at) => `(${values[at]})::${type} as ${identifier(name)}`);
  return `
    select ${columns.join(', ')} from ${parent.plan.name} parent
      ${list ? `cross join unnest(parent.${identifier(list.name)}) with ordinality item (value, position)` : ''}
    where ${['false', ...held.map(hasValue), ...children.flatMap(hasChild)].join(' or ')}`;
}

async function addRows(tx: Sql, { plan }: Holder, query: string): Promise<ChangeSet> {
  const source = await rowSource(tx, plan.table.name, await temporaryTable(tx, query), plan.columns);
  return compare(tx, { table: plan.name, source, key: plan.key, scope: 'none' });
}
