import { codeOf } from '../../errors.ts';
import type { Connection } from '../connect.ts';
import { LOCK_NOT_AVAILABLE } from '../errors.ts';
import { internal, STAGING_NAME_PATTERN } from '../names.ts';

const DEPENDENT_OBJECTS = '2BP01';
const NOT_THE_OWNER = '42501';

/** Drops every staging table that is neither live, nor kept for a rollback, nor part of an unfinished load. */
export async function dropUnusedTables(sql: Connection): Promise<void> {
  const unused = await sql<{ name: string }[]>`
    select relname as name from pg_class
    where relnamespace = 'xmlsluice'::regnamespace and relkind = 'r' and not relispartition and relname ~ ${STAGING_NAME_PATTERN}
      and not exists (select from xmlsluice.tables where relname::text collate "default" in (partition, previous_partition))
      and not exists (
        select from xmlsluice.loads
        where state in ('loading', 'publishing', 'waiting') and number = substring(relname from ${STAGING_NAME_PATTERN})::bigint)`;
  for (const { name } of unused) {
    await sql
      .begin((tx) => tx.unsafe(`set local lock_timeout = '1s'; drop table if exists ${internal(name)}`))
      .catch((error: unknown) => {
        // Someone is using it. The next load will try again.
        if (![LOCK_NOT_AVAILABLE, DEPENDENT_OBJECTS, NOT_THE_OWNER].includes(codeOf(error))) throw error;
      });
  }
}
