// The values that the rows of earlier files get in a table's new columns.
import { identifier } from '../../db/identifiers.ts';
import { isSame, startsWith } from './addresses.ts';
import { copyOf, type Field, type Holder, joinOf, outerCopies, outerNumberOf, parentOf } from './holders.ts';

/** SQL, in which the table is `child`. */
export interface Fill {
  value: string;
  join?: string;
}

/** The loads whose rows are live. */
export interface EarlierLoads {
  count: number;
  /** `--infer` fitted the feed to each of their files. */
  wereFitted: boolean;
  isOneDocument: boolean;
}

export function newColumns(holder: Holder, old: Holder[], loads: EarlierLoads): Map<Field, Fill> {
  const { row, plan } = holder;
  const parent = parentOf(holder, old);
  const join = parent && joinOf(holder, parent);
  const fills = new Map<Field, Fill>();
  for (const field of holder.empty) {
    const isLink = field.address?.kind !== 'value' || plan.table.mergeKey.includes(field.name);
    const ofParent = isLink && join && copyOf(field, parent.filled, 'parent');
    const value = ofParent ? undefined : ownValue(field);
    if (ofParent) fills.set(field, { value: ofParent, join: `left join ${parent.plan.name} parent on ${join}` });
    else if (value) fills.set(field, { value });
  }
  return new Map([...copiedValues(holder, old, fills), ...fills]);

  function ownValue(field: Field): string | undefined {
    const { kind, steps = [] } = field.address ?? {};
    if (kind === 'record') return row.steps.length === row.recordDepth ? 'row_number() over ()' : undefined;
    if (kind === 'outer') return outerNumber(field, holder, old, loads);
    // An element that had no table came once.
    if (kind === 'position')
      return old.some((other) => other.row.steps.length === steps.length && startsWith(other.row.steps, steps))
        ? undefined
        : '1';
    const hadArray = holder.filled.some(({ address, type }) => isSame(address, field.address) && type.endsWith('[]'));
    return field.type.endsWith('[]') && !hadArray ? copyOf(field, holder.filled, 'child') : undefined;
  }
}

/**
 * A feed that is fitted to its file numbers any outer element that repeats. So one with no number came once in its
 * parent, and can have the number of that. Under any other feed, only a single root is certain.
 */
function outerNumber(
  { address }: Field,
  { filled }: Holder,
  old: Holder[],
  { count, wereFitted, isOneDocument }: EarlierLoads,
): string | undefined {
  const steps = address?.steps ?? [];
  const hadNumber = old.some((other) =>
    other.filled.some((each) => isSame(each.address, address) && !other.empty.includes(each)),
  );
  const cameOnce = wereFitted && !hadNumber;
  const [nearest] = filled
    .filter((each) => each.address?.kind === 'outer' && startsWith(steps, each.address.steps))
    .sort((a, b) => Number(b.address?.steps.length) - Number(a.address?.steps.length));
  if (cameOnce && nearest) return `child.${identifier(nearest.name)}`;
  return (count === 1 && cameOnce) || (steps.length === 1 && isOneDocument) ? '1' : undefined;
}

/** An outer table's new columns, where the records below it have had copies of those values. */
function copiedValues(holder: Holder, old: Holder[], fills: Map<Field, Fill>): [Field, Fill][] {
  const number = outerNumberOf(holder);
  const below = old.filter((other) => other !== holder);
  const fields = holder.empty.filter(
    (field) => field.address?.kind === 'value' && below.some(({ filled }) => copyOf(field, filled, 'below')),
  );
  const copies = number && fields.length > 0 && outerCopies(number, [number, ...fields], below);
  if (!copies) return [];
  const name = identifier(number.name);
  const join = `left join (${copies}) copies on copies.${name} = ${fills.get(number)?.value ?? `child.${name}`}`;
  return fields.map((field) => [field, { value: `copies.${identifier(field.name)}`, join }]);
}
