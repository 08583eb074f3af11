import { type Column, sqlType } from '../../feed/feed.ts';
import type { Sql } from '../driver.ts';
import { identifier } from '../identifiers.ts';
import type { ColumnDefinition } from '../ledger/feed-tables.ts';

/** A column of a table in the database. */
export interface LiveColumn extends ColumnDefinition {
  /** The type without its domains, length, precision and array brackets: `numeric` for `numeric(6,2)[]`. */
  baseType: string;
  isArray: boolean;
  /** The collation as SQL, with its schema if it needs one. */
  collationSql: string | null;
  /** PostgreSQL always supplies the value. */
  generated: 'expression' | 'identity' | null;
  defaultSql: string | null;
  /** The type's own equality operator, which may be in a schema that is not on the search path. */
  equals: string;
  /** The feed's column has this very type, so the loaders have checked each value against its precision. */
  hasFeedsType?: boolean;
}

export async function columnsOf(sql: Sql, table: string): Promise<LiveColumn[]> {
  const columns = await sql<LiveColumn[]>`
    select attname as name, format_type(atttypid, atttypmod) as type, attnotnull as required,
      nullif(collname, 'default') as collation, nullif(attcollation, 0)::regcollation::text as collation_sql,
      format_type(base.oid, -1) as base_type, base.is_array,
      case when attgenerated <> '' then 'expression' when attidentity = 'a' then 'identity' end as generated,
      (select pg_get_expr(adbin, adrelid) from pg_attrdef where (adrelid, adnum) = (attrelid, attnum)) as default_sql,
      coalesce((
        select format('operator(%s.%s)', oprnamespace::regnamespace, oprname) from pg_opclass
          join pg_amop on amopfamily = opcfamily and amoplefttype = opcintype and amoprighttype = opcintype and amopstrategy = 3
          join pg_operator on pg_operator.oid = amopopr join pg_am on pg_am.oid = opcmethod
        where opcintype = base.oid and opcdefault and amname = 'btree' and not base.is_array), '=') as equals
    from pg_attribute
      left join pg_collation on pg_collation.oid = attcollation
      cross join lateral (
        with recursive chain (oid, is_array, depth) as (
          select atttypid, false, 0
          union all
          select case typtype when 'd' then typbasetype else typelem end, is_array or typtype <> 'd', depth + 1
          from chain join pg_type on pg_type.oid = chain.oid where typtype = 'd' or typcategory = 'A'
        ) select * from chain order by depth desc limit 1
      ) base
    where attrelid = ${table}::text::regclass and attnum > 0 and not attisdropped order by attnum`;
  return columns.map((column) => ({ ...column, type: shortName(column.type), baseType: shortName(column.baseType) }));
}

/** The spelling that feeds use: `timestamptz(3)` for `timestamp(3) with time zone`. */
function shortName(type: string): string {
  return type.replace(
    /^(time(?:stamp)?)(\(\d\))? with(out)? time zone/,
    (_: string, name: string, precision?: string, without?: string) => name + (without ? '' : 'tz') + (precision ?? ''),
  );
}

/** The column that a feed's column gives in a new table. */
export function liveColumnOf(column: Column): LiveColumn {
  const { name, type, isArray, collate = 'default', required } = column;
  return {
    name,
    type: sqlType(column),
    collation: collate === 'default' ? null : collate,
    required,
    baseType: type,
    isArray,
    collationSql: collate === 'default' ? null : identifier(collate),
    generated: null,
    defaultSql: null,
    equals: '=',
    hasFeedsType: true,
  };
}

export function named<T extends { name: string }>(items: readonly T[], name: string): T | undefined {
  return items.find((item) => item.name === name);
}

export function hasSameType(a: ColumnDefinition, b: ColumnDefinition): boolean {
  return a.type === b.type && a.collation === b.collation;
}

/** The columns that hold values of the user's: those that the feed lacks, unless PostgreSQL computes them. */
export function ownColumns(all: LiveColumn[], ofFeed: LiveColumn[]): LiveColumn[] {
  return all.filter(({ name, generated }) => !named(ofFeed, name) && generated !== 'expression');
}

/** With no domain, length or precision, so that a cast to it cuts nothing. */
export function unlimitedType({ baseType, isArray }: LiveColumn): string {
  return baseType + (isArray ? '[]' : '');
}

export function collateClause({ collationSql }: Pick<LiveColumn, 'collationSql'>): string {
  return collationSql === null ? '' : ` collate ${collationSql}`;
}

export function typeClause({ type, collationSql }: Pick<LiveColumn, 'type' | 'collationSql'>): string {
  return type + collateClause({ collationSql });
}

export function columnClause(column: Pick<LiveColumn, 'name' | 'type' | 'collationSql' | 'required'>): string {
  return `${identifier(column.name)} ${typeClause(column)}${column.required ? ' not null' : ''}`;
}

/** The ALTER TABLE actions that take one set of columns to another. None of them drops a column. */
export function columnChanges(from: LiveColumn[], to: LiveColumn[]): string[] {
  return to.flatMap((column) => {
    const old = named(from, column.name);
    if (!old) return [`add column ${columnClause(column)}`];
    const alter = `alter column ${identifier(column.name)}`;
    return [
      ...(hasSameType(old, column) ? [] : [`${alter} type ${typeClause(column)}`]),
      ...(old.required === column.required ? [] : [`${alter} ${column.required ? 'set' : 'drop'} not null`]),
    ];
  });
}

/** For a table whose old rows stay: they may hold NULLs wherever they could before. */
export function keepingNulls(from: LiveColumn[], to: LiveColumn[]): LiveColumn[] {
  return to.map((column) => ({ ...column, required: column.required && named(from, column.name)?.required === true }));
}

export async function alterTable(tx: Sql, table: string, actions: string[]): Promise<void> {
  if (actions.length > 0) await tx.unsafe(`alter table ${table} ${actions.join(', ')}`);
}
