// Checks that a database can take loads. It changes nothing.
import type { Feed } from '../feed/feed.ts';
import { type Finding, finding } from '../finding.ts';
import type { Sql } from './driver.ts';
import { qualified } from './identifiers.ts';
import { loadedTables } from './ledger/feed-tables.ts';
import { ledgerVersion } from './ledger/migrate.ts';

/** It looks at the feed's tables, or with no feed at all that were loaded here. */
export async function* examineDatabase(sql: Sql, feed: Feed | undefined): AsyncIterable<Finding> {
  let hasLedger = false;
  const version = await finding('version', async () => {
    hasLedger = (await ledgerVersion(sql)) > 0;
    const [{ server }] = await sql<{ server: string }[]>`select current_setting('server_version') as server`;
    return `PostgreSQL ${server}${hasLedger ? '' : '. Nothing has been loaded here yet'}.`;
  });
  yield version;
  if (!version.ok) return;
  const tables = feed
    ? feed.tables.map(({ name }) => ({ schema: feed.schema, name }))
    : hasLedger
      ? await loadedTables(sql)
      : [];
  const schemas = new Set(['xmlsluice', ...(tables.length > 0 ? tables.map(({ schema }) => schema) : ['public'])]);
  yield await finding('rights', () => checkRights(sql, [...schemas]));
  for (const { schema, name } of tables)
    yield await finding(`${schema}.${name}`, () => describeTable(sql, qualified(schema, name)));
}

async function checkRights(sql: Sql, schemas: string[]): Promise<string> {
  const [{ role, isReadOnly, grants }] = await sql<{ role: string; isReadOnly: boolean; grants: string[] }[]>`
    select current_user::text as role, current_setting('transaction_read_only')::boolean as is_read_only, array(
      select format('grant temporary on database %I to %I', current_database(), current_user)
      where not has_database_privilege(current_database(), 'temporary')
      union
      select case when space.oid is null then format('grant create on database %I to %I', current_database(), current_user)
        else format('grant usage, create on schema %I to %I', name, current_user) end
      from unnest(${schemas}::text[]) name left join pg_namespace space on nspname = name
      where not coalesce(has_schema_privilege(space.oid, 'usage') and has_schema_privilege(space.oid, 'create'),
        has_database_privilege(current_database(), 'create'))) as grants`;
  if (isReadOnly) throw new Error('The connection is read-only. Use the address of the primary server.');
  if (grants.length > 0) throw new Error(`Have the database's owner run: ${grants.join('; ')}.`);
  return `${role} may create what a load needs.`;
}

async function describeTable(sql: Sql, table: string): Promise<string> {
  const [found] = await sql<{ lacking: string[]; dependents: string[] }[]>`
    select array(select each from unnest('{select, insert, update, delete}'::text[]) each
        where not has_table_privilege(relation, each)) as lacking,
      array(
        select distinct regexp_replace(pg_describe_object(classid, objid, 0), '^rule _RETURN on ', '') from pg_depend
        where refclassid = 'pg_class'::regclass and refobjid = relation and deptype in ('n', 'a')
          and (classid = any ('{pg_rewrite, pg_policy, pg_publication_rel}'::regclass[])
            or classid = 'pg_trigger'::regclass and objid in (select oid from pg_trigger where not tgisinternal and tgname !~ '^xmlsluice_edits')
            or classid = 'pg_constraint'::regclass and objid in (select oid from pg_constraint where contype = 'f'))
        order by 1) as dependents
    from to_regclass(${table}) relation where relation is not null`;
  if (!found) return 'The first load will create it.';
  if (found.lacking.length > 0) throw new Error(`Have its owner grant this role: ${found.lacking.join(', ')}.`);
  return found.dependents.length === 0
    ? 'Nothing depends on it.'
    : `These depend on it: ${found.dependents.join('; ')}.`;
}
