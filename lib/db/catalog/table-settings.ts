// Copies a table's settings to the table that takes its place.
import type { Sql } from '../driver.ts';
import { alterTable } from './live-columns.ts';

interface Grant {
  /** Quoted, or PUBLIC. */
  grantee: string;
  privilege: string;
  isGrantable: boolean;
}

/** The settings of a table and its columns, as the ALTER TABLE actions that would set them. */
async function settingsOf(sql: Sql, table: string, columns: string[]): Promise<string[]> {
  const found = await sql<{ action: string }[]>`
    with own as (select * from pg_class where oid = ${table}::text::regclass),
    attributes as (
      select format('alter column %I ', attname) as alter, pg_attribute.* from pg_attribute
      where attrelid = (select oid from own) and attname = any (${columns}::name[])
    )
    select format('set (%I = %L)', option_name, option_value) as action from own, pg_options_to_table(reloptions)
    union all
    select format('set (toast.%I = %L)', option_name, option_value)
    from own join pg_class toast on toast.oid = own.reltoastrelid, pg_options_to_table(toast.reloptions)
    union all
    select format('set tablespace %I', spcname) from own join pg_tablespace on pg_tablespace.oid = reltablespace
    union all
    select 'replica identity ' || case relreplident when 'f' then 'full' else 'nothing' end from own where relreplident in ('f', 'n')
    union all
    select 'enable row level security' from own where relrowsecurity
    union all
    select alter || 'set statistics ' || attstattarget from attributes where attstattarget >= 0
    union all
    select alter || format('set (%I = %L)', option_name, option_value) from attributes, pg_options_to_table(attoptions)
    union all
    select alter || 'set compression ' || case attcompression when 'l' then 'lz4' else 'pglz' end from attributes where attcompression <> ''
    union all
    select alter || 'set storage ' || case attstorage when 'p' then 'plain' when 'e' then 'external' when 'm' then 'main' else 'extended' end
    from attributes join pg_type on pg_type.oid = atttypid where attstorage <> typstorage`;
  return found.map(({ action }) => action);
}

/** Storage parameters, tablespace, replica identity, row security, and the given columns' statistics and storage. */
export async function copySettings(sql: Sql, from: string, to: string, columns: string[]): Promise<void> {
  const present = await settingsOf(sql, to, columns);
  const missing = (await settingsOf(sql, from, columns)).filter((action) => !present.includes(action));
  await alterTable(sql, to, missing);
}

/** Leaves out the owner's own rights. */
export async function grantsOn(sql: Sql, table: string): Promise<Grant[]> {
  return sql<Grant[]>`
    select case grantee when 0 then 'PUBLIC' else grantee::regrole::text end as grantee,
      privilege_type as privilege, is_grantable
    from pg_class, aclexplode(relacl) where oid = ${table}::text::regclass and grantee <> relowner`;
}

/** Gives `to` the owner and exactly the grants of `from`. */
export async function copyOwnerAndGrants(tx: Sql, from: string, to: string): Promise<void> {
  for (const grantee of new Set((await grantsOn(tx, to)).map((grant) => grant.grantee)))
    await tx.unsafe(`revoke all on ${to} from ${grantee}`);
  for (const { grantee, privilege, isGrantable } of await grantsOn(tx, from))
    await tx.unsafe(`grant ${privilege} on ${to} to ${grantee}${isGrantable ? ' with grant option' : ''}`);
  const [other] = await tx<{ owner: string }[]>`
    select old.relowner::regrole::text as owner from pg_class old, pg_class new
    where old.oid = ${from}::text::regclass and new.oid = ${to}::text::regclass and old.relowner <> new.relowner`;
  if (other) await tx.unsafe(`alter table ${to} owner to ${other.owner}`);
}

/** Raises a memory setting for this session to a quarter of `shared_buffers`, up to `maxBytes`. It never lowers it. */
export async function raiseMemory(
  sql: Sql,
  setting: 'work_mem' | 'maintenance_work_mem',
  maxBytes: number,
): Promise<void> {
  await sql`
    select set_config(${setting}, bytes / 1024 || 'kB', false)
    from least(pg_size_bytes(current_setting('shared_buffers')) / 4, ${maxBytes}::bigint) bytes
    where pg_size_bytes(current_setting(${setting})) < bytes`;
}
