// The rows that a new table would have had for the earlier files.
import { identifier, literal } from '../../db/identifiers.ts';
import { plural } from '../../text.ts';
import { isSame, startsWith } from './addresses.ts';
import { copyOf, type Field, type Holder, isBelow, joinOf, outerCopies, outerNumberOf, parentOf } from './holders.ts';

/** What follows the name in a step such as `field[@name='size']`. */
const WITH_KEY = /^\[(@[^=\]]+)=(['"])((?:(?!\2).)*)\2\]$/s;

/** Neither is set if the earlier files had nothing for the table. */
export function newRows(holder: Holder, old: Holder[]): { query?: string | undefined; warning?: string } {
  const { row, plan, empty } = holder;
  const number = outerNumberOf(holder);
  if (number) return { query: outerCopies(number, empty, old) };
  const parent = parentOf(holder, old);
  if (!parent) return {};

  const held = parent.filled.filter(({ address }) => address?.kind === 'value' && startsWith(address.steps, row.steps));
  const children = old.filter((other) => isBelow(other, holder));
  const queries =
    held.length + children.length > 0 ? [plainRows(holder, parent, held, children)] : keyedRows(holder, parent);
  if (queries.includes(undefined) || (queries.length === 0 && hadPairs(holder, parent)))
    return {
      warning: `The new table ${plan.table.name} has nothing for the ${plural(parent.plan.live?.stored.rows ?? 0, 'earlier row')} of ${parent.plan.table.name}. Their values stay in the columns that they are in.`,
    };
  return { query: queries.join(' union all ') };
}

/** `held` are the parent's columns from within the new rows, and `children` are tables within them. */
function plainRows(holder: Holder, parent: Holder, held: Field[], children: Holder[]): string | undefined {
  const isRow = ({ address }: Field): boolean => address?.steps.length === holder.row.steps.length;
  // An array of the elements themselves gives a row for each.
  const list = held.find((field) => isRow(field) && field.type.endsWith('[]'));
  const items: Field[] = list ? [{ ...list, name: 'value', type: list.type.slice(0, -2) }] : [];
  const columns = columnsOf(holder, parent, (field) =>
    field.address?.kind === 'position' ? (list && isRow(field) ? 'item.position' : '1') : copyOf(field, items, 'item'),
  );
  const hasChild = (child: Holder): string[] => {
    const join = joinOf(child, parent);
    return join ? [`exists (select from ${child.plan.name} child where ${join})`] : [];
  };
  return (
    columns &&
    `
    select ${columns} from ${parent.plan.name} parent
      ${list ? `cross join unnest(parent.${identifier(list.name)}) with ordinality item (value, position)` : ''}
    where ${['false', ...held.map(hasValue), ...children.flatMap(hasChild)].join(' or ')}`
  );
}

/** A query for each key that had a column. The order of the keys in a record is not known, so `position` is NULL. */
function keyedRows(holder: Holder, parent: Holder): (string | undefined)[] {
  const { steps: ofRow } = holder.row;
  const name = ofRow[ofRow.length - 1];
  return parent.filled.flatMap((column) => {
    const { kind, steps = [] } = column.address ?? {};
    const step = steps[ofRow.length - 1];
    const isOfRow = kind === 'value' && startsWith(steps, ofRow.slice(0, -1)) && step?.startsWith(name);
    const [, attribute, , key] = (isOfRow && WITH_KEY.exec(step.slice(name.length))) || [];
    if (!attribute) return [];
    const value: Field = { ...column, address: { kind: 'value', steps: [...ofRow, ...steps.slice(ofRow.length)] } };
    const columns = columnsOf(holder, parent, (field) => {
      if (field.address?.kind === 'position') return field.address.steps.length === ofRow.length ? 'null' : '1';
      const isKey = String(field.address?.steps) === String([...ofRow, attribute]);
      return isKey ? literal(key) : copyOf(field, [value], 'parent');
    });
    return columns && `select ${columns} from ${parent.plan.name} parent where ${hasValue(column)}`;
  });
}

/** Whether the parent has values that followed a key, and may belong in the table. Nothing says which elements held them. */
function hadPairs({ row, empty }: Holder, { filled }: Holder): boolean {
  return filled.some(({ address }) => {
    const steps = address?.steps ?? [];
    const at = steps.findIndex((step) => step.startsWith('following-sibling::'));
    if (at < 1 || at > row.steps.length) return false;
    const byName = steps.toSpliced(at - 1, 2, row.steps[at - 1]);
    return empty.some((field) => isSame(field.address, { kind: 'value', steps: byName }));
  });
}

/** `within` gives what is below the parent's row. Undefined if the rows could not be joined to their parent. */
function columnsOf(
  { empty }: Holder,
  parent: Holder,
  within: (field: Field) => string | undefined,
): string | undefined {
  const columns = empty.map((field) => {
    const { kind, steps = [] } = field.address ?? {};
    const isNeeded = kind === 'record' || kind === 'position' || field.isRequired;
    const value =
      (steps.length > parent.row.steps.length ? within(field) : undefined) ??
      copyOf(field, parent.filled, 'parent') ??
      (isNeeded ? undefined : 'null');
    return value && `(${value})::${field.type} as ${identifier(field.name)}`;
  });
  return columns.includes(undefined) ? undefined : columns.join(', ');
}

function hasValue({ name, type }: Field): string {
  return type.endsWith('[]') ? `cardinality(parent.${identifier(name)}) > 0` : `parent.${identifier(name)} is not null`;
}
