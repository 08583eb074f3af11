// Writes the items that an `xquery` gives as the text that its column reads.
import type { ValueFormat } from '../values/types.ts';
import { decimalOf } from '../xquery/casts.ts';
import { serialize } from '../xquery/constructors.ts';
import { Decimal } from '../xquery/decimal.ts';
import { atomize, flatten, type Item, isNode, type Numeric, nodeOf, type Sequence, stringOf } from '../xquery/items.ts';

/** The decimal digits that a floating-point number is sure to hold. */
const DOUBLE_DIGITS = 15;
const EXACT_TYPES = ['numeric', 'bigint', 'integer', 'smallint'];

/** One text for each item: its markup for an `xml` column, its JSON for `jsonb`, and otherwise its value. */
export function textsOf(items: Sequence, { type, decimal = '.' }: ValueFormat): string[] {
  if (type === 'xml') return flatten(items).map(nodeOf).map(serialize);
  // A text must be JSON already, as it must in any such column.
  if (type === 'jsonb')
    return items.map((item) => (isNode(item) || item.kind === 'string' ? stringOf(item) : jsonOf([item])));
  return atomize(items).map((value) =>
    value.kind === 'number' ? digitsOf(value, type).replace('.', decimal) : stringOf(value),
  );
}

function digitsOf(number: Numeric, type: string): string {
  const { value } = number;
  if (typeof value !== 'number') return String(value);
  const digits = decimalOf(number);
  if (type === 'double precision') return String(digits?.toNumber() ?? value);
  if (!digits) return stringOf(number);
  const isExact = EXACT_TYPES.includes(type);
  const isTooLarge = Math.abs(value) >= 10 ** DOUBLE_DIGITS && !Number.isSafeInteger(value);
  if (isTooLarge && isExact)
    throw new Error(`${stringOf(number)} has lost digits in floating point. Compute it with no xs:double.`);
  // The exponent shows that the number has no more digits.
  if (isTooLarge) return stringOf(number);
  // PostgreSQL rounds in the same way when it casts such a number to numeric.
  return String(
    isExact && !Number.isInteger(value) ? Decimal.of(Number(digits.toNumber().toPrecision(DOUBLE_DIGITS))) : digits,
  );
}

function jsonOf(items: Sequence): string {
  if (items.length > 1) throw new Error(`A value in JSON cannot be ${items.length} items. Put array { } around them.`);
  const item: Item | undefined = items[0];
  if (item === undefined) return 'null';
  if (item.kind === 'array') return `[${item.members.map(jsonOf).join(',')}]`;
  if (item.kind === 'map') {
    const pairs = [...item.pairs.values()].map(([key, value]) => [JSON.stringify(stringOf(key)), jsonOf(value)]);
    if (new Set(pairs.map(([key]) => key)).size < pairs.length)
      throw new Error('Two keys of a map are the same in JSON.');
    return `{${pairs.map((pair) => pair.join(':')).join(',')}}`;
  }
  if (item.kind !== 'number') return item.kind === 'boolean' ? stringOf(item) : JSON.stringify(stringOf(item));
  if (!decimalOf(item)) throw new Error('JSON cannot hold NaN or an infinity. Put string() around it.');
  return digitsOf(item, 'numeric');
}
