// How a value gets into a column of the user's own type. Loaders can write only the types that a feed can name, so
// staging has the nearest of those. A check on staging rejects what the cast would change, and publishing casts.

import { sqlType } from '../../feed/feed.ts';
import { SCALAR_TYPES, type ScalarType } from '../../values/types.ts';
import type { LiveColumn } from './live-columns.ts';
import { unlimitedType } from './live-columns.ts';

const NEAREST: Record<string, ScalarType> = { real: 'double precision', money: 'numeric' };
/** Text for these types is taken as it is. For any other, white space is trimmed and an empty value is NULL. */
const STRINGS = /^(?:text|character varying|bpchar|name|"char"|(?:.*\.)?citext)$/;
/** Built-in types whose length or precision makes a cast cut or round, with no error. */
const LIMITED = /^(?:character varying|bpchar|"bit"|bit varying|interval|numeric|time(?:stamp)?(?:tz)?)$/;
/** Types that cut a string even with no declared length. */
const SHORT_STRINGS = ['name', '"char"'];

export function stagedScalarType({ baseType }: LiveColumn): ScalarType {
  return SCALAR_TYPES.find((type) => type === baseType) ?? NEAREST[baseType] ?? 'text';
}

export function stagedType(column: LiveColumn): string {
  return sqlType({ type: stagedScalarType(column), isArray: column.isArray });
}

/** Staging keeps a precision only if the loaders check it, since COPY would round to it without a word. */
export function typeInStaging(column: LiveColumn): string {
  return column.hasFeedsType ? column.type : stagedType(column);
}

/** Casts an SQL expression of the type `from` to a column's type. */
export function castSql(value: string, from: string, to: LiveColumn): string {
  if (from === to.type) return value;
  const isParsed = from === 'text' && !STRINGS.test(to.baseType);
  return `(${isParsed ? `nullif(btrim(${value}, E' \\t\\r\\n'), '')` : value})::${to.type}`;
}

/** A condition that is false, or raises an error, unless `castSql` keeps the value whole. Undefined if it always does. */
export function fitsSql(value: string, from: string, to: LiveColumn): string | undefined {
  if (from === to.type) return undefined;
  const cast = castSql(value, from, to);
  const base = unlimitedType(to);
  const conditions = [to.required ? `${cast} is not null` : `num_nulls(${cast}) >= 0`];
  if (!/^(?:text|xml|jsonb)\b/.test(from) || SHORT_STRINGS.includes(to.baseType)) {
    // A real is compared by the digits that it prints: 0.1 as a real is not 0.1 as a double.
    const viaText = to.baseType === 'real' ? `::text${to.isArray ? '[]' : ''}` : '';
    conditions.push(`${cast}${viaText}::${from} is not distinct from ${value}`);
  } else if (LIMITED.test(to.baseType)) {
    conditions.push(`${cast}::${base} is not distinct from ${castSql(value, from, { ...to, type: base })}`);
  }
  return conditions.join(' and ');
}
