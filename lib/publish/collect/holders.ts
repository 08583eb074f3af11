// What the live tables hold of earlier files, and how their rows belong together.
import { named } from '../../db/catalog/live-columns.ts';
import { identifier } from '../../db/identifiers.ts';
import type { Plan } from '../../db/ledger/feed-plan.ts';
import { NOWHERE } from '../../path/path.ts';
import { widens } from '../../values/types.ts';
import type { TablePlan } from '../plan.ts';
import { type ColumnAddress, columnAddress, isSame, type RowAddress, rowAddress, startsWith } from './addresses.ts';

/** A table, with the columns that hold something of the earlier files. */
export interface Holder {
  plan: TablePlan;
  row: RowAddress;
  filled: Field[];
  /** The feed's other columns. */
  empty: Field[];
}

export interface Field {
  name: string;
  type: string;
  isRequired: boolean;
  address: ColumnAddress | undefined;
}

export function holderOf(plan: TablePlan, now: Plan, before: Plan): Holder | undefined {
  const row = rowAddress(plan.table, now);
  if (!row) return undefined;
  const holder: Holder = { plan, row, filled: [], empty: [] };
  const had = named(before.tables, plan.table.name)?.columns ?? [];
  const namespaces = { ...before.namespaces, ...now.namespaces };
  for (const [at, column] of plan.table.columns.entries()) {
    const was = named(had, column.name);
    const address = columnAddress(was ?? column, row, { ...now, namespaces });
    (was ? holder.filled : holder.empty).push({
      name: column.name,
      type: plan.columns[at].type,
      isRequired: column.required,
      address,
    });
  }
  return holder;
}

/** Whether one table's rows are within the other's, in one record. */
export function isBelow({ row }: Holder, above: Holder): boolean {
  const { steps } = above.row;
  return row.steps.length > steps.length && row.recordDepth <= steps.length && startsWith(row.steps, steps);
}

export function parentOf(holder: Holder, old: Holder[]): Holder | undefined {
  return old.findLast((other) => isBelow(holder, other));
}

/** SQL for a value that another table's column holds, if it can be given to this one. */
export function copyOf(field: Field, from: Field[], alias: string): string | undefined {
  const source = from.find(
    ({ address, type }) => isSame(address, field.address) && (type === field.type || widens(type, field.type)),
  );
  if (source) return `${alias}.${identifier(source.name)}::${field.type}`;
  const single = field.type.endsWith('[]') && copyOf({ ...field, type: field.type.slice(0, -2) }, from, alias);
  return single ? `array_remove(array[${single}], null)` : undefined;
}

/** The condition for a row of `child` to be within a row of `parent`. Undefined if their columns do not tell. */
export function joinOf(child: Holder, parent: Holder): string | undefined {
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

/** If its rows are elements around the records, the column that numbers them. */
export function outerNumberOf({ row, filled, empty }: Holder): Field | undefined {
  return [...filled, ...empty].find(
    ({ address }) => address?.kind === 'outer' && address.steps.length === row.steps.length,
  );
}

/** A query for a row of `fields` for each outer element, from the copies of its values in the tables below it. */
export function outerCopies(number: Field, fields: Field[], old: Holder[]): string | undefined {
  const numberName = identifier(number.name);
  const names = fields.map(({ name }) => identifier(name)).join(', ');
  const queries = old.flatMap(({ plan, filled }) => {
    const values = fields.map((field) => copyOf(field, filled, 'below') ?? standInOf(field));
    if (!copyOf(number, filled, 'below') || values.includes(undefined)) return [];
    const columns = fields.map(({ name, type }, at) => `(${values[at]})::${type} as ${identifier(name)}`);
    return `(select distinct on (${numberName}) ${columns.join(', ')} from ${plan.name} below)`;
  });
  if (queries.length === 0) return undefined;
  return `
    select distinct on (${numberName}) * from (${queries.join(' union all ')}) copies
    where ${numberName} is not null order by ${numberName}, num_nulls(${names})`;
}

/** An outer table of a feed with a key holds -1 for it. */
function standInOf({ isRequired, address }: Field): string | undefined {
  if (!isRequired) return 'null';
  return address?.steps.at(-1) === `@${NOWHERE}` ? '-1' : undefined;
}
