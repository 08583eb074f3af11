// What the user has built on a table, and what that means for swapping or dropping it.
import { LoadError } from '../../errors.ts';
import { listSome, printable } from '../../text.ts';
import type { Sql } from '../driver.ts';
import { indexesOn, without } from './indexes.ts';
import { named } from './live-columns.ts';
import { type LiveTable, withPartition } from './live-table.ts';
import { publicationsOf } from './replication.ts';
import { grantsOn } from './table-settings.ts';

async function describe(query: PromiseLike<{ what: string }[]>): Promise<string[]> {
  return (await query).map(({ what }) => printable(what));
}

/** The things that expect rows to change as rows: publications, triggers, rules, and foreign keys that point here. */
export async function rowDependents(sql: Sql, live: LiveTable): Promise<string[]> {
  const tables = withPartition(live);
  const publications = (await publicationsOf(sql, tables)).map((name) => `the publication ${printable(name)}`);
  const others = await describe(sql<{ what: string }[]>`
    with own as (select unnest(${tables}::text[]::regclass[]) as oid)
    select format('the trigger %s', tgname) as what from pg_trigger join pg_proc on pg_proc.oid = tgfoid
    where tgrelid in (table own) and not tgisinternal and pronamespace::regnamespace::text <> 'xmlsluice'
    union
    select format('the rule %s', rulename) from pg_rewrite where ev_class in (table own)
    union
    select format('the foreign key %s of %s', conname, conrelid::regclass) from pg_constraint
    where confrelid in (table own) and conparentid = 0
    order by 1`);
  return [...publications, ...others];
}

/** Why a swap of this table's partition would lose or bypass something of the user's. Empty if it would not. */
export async function swapBlockers(sql: Sql, live: LiveTable): Promise<string[]> {
  const onPartition = await describe(sql<{ what: string }[]>`
    select distinct pg_describe_object(classid, objid, 0) as what from pg_depend
    where refclassid = 'pg_class'::regclass and refobjid = ${live.partition}::text::regclass and deptype in ('n', 'a')
      and classid = any ('{pg_rewrite, pg_policy, pg_statistic_ext, pg_proc}'::regclass[])`);
  const dependents = [...(await rowDependents(sql, live)), ...onPartition];
  const ownColumns = live.columns.flatMap(({ name, type, collation }) => {
    const last = named(live.stored.columns, name);
    if (!last) return [`${live.label}.${name} is not the feed's column`];
    return last.type === type && last.collation === collation ? [] : [`${live.label}.${name} has a type of your own`];
  });
  return [...dependents.map((what) => `${what} depends on the rows of ${live.label}`), ...ownColumns];
}

/** Refuses to drop tables that something else needs. */
export async function checkCanDrop(sql: Sql, tables: LiveTable[]): Promise<void> {
  const needed = await describe(sql<{ what: string }[]>`
    with own as (select unnest(${tables.flatMap(withPartition)}::text[]::regclass[]) as oid)
    select format('the view %s', ev_class::regclass) as what from pg_depend join pg_rewrite on pg_rewrite.oid = objid
    where classid = 'pg_rewrite'::regclass and refclassid = 'pg_class'::regclass and refobjid in (table own)
      and ev_class not in (table own)
    union
    select format('the foreign key %s of %s', conname, conrelid::regclass) from pg_constraint
    where confrelid in (table own) and conrelid not in (table own) and conparentid = 0
    order by 1`);
  if (needed.length === 0) return;
  throw new LoadError(
    `--recreate would drop the feed's tables, which ${listSome(needed, 10)} ${needed.length > 1 ? 'depend' : 'depends'} ` +
      'on. Nothing was dropped. Drop that yourself, load again, and then make it anew.',
  );
}

/** All that the user has added to a table, and that goes when it is dropped. */
export async function usersAdditions(sql: Sql, live: LiveTable): Promise<string[]> {
  const ofFeed = live.stored.indexes.map((definition) => ({ definition }));
  const others = await describe(sql<{ what: string }[]>`
    select format('the policy %s', polname) as what from pg_policy where polrelid = ${live.name}::text::regclass
    union all
    select format('the foreign key %s', conname) from pg_constraint
    where conrelid = ${live.name}::text::regclass and contype = 'f' and conparentid = 0`);
  const grantees = new Set((await grantsOn(sql, live.name)).map(({ grantee }) => `the grants to ${grantee}`));
  return [
    ...live.columns.filter(({ name }) => !named(live.stored.columns, name)).map(({ name }) => `the column ${name}`),
    ...without(await indexesOn(sql, live.name), ofFeed).map(({ name }) => `the index or constraint ${name}`),
    ...(live.hasRowSecurity ? ['row security'] : []),
    ...(await rowDependents(sql, live)),
    ...others,
    ...grantees,
  ];
}
