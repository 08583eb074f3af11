// xmlsluice.pulled_files: what `pull` remembers.
import type { PulledFile } from '../../pull/receiver.ts';
import type { Sql } from '../driver.ts';
import type { LoadRow } from './loads.ts';

/** A file, and what became of its load. */
export interface PulledRow extends Pick<LoadRow, 'id' | 'state' | 'mode' | 'fingerprint' | 'heldAt'> {
  file: PulledFile;
  /** It was published, but the feed's tables have been made afresh since. */
  isForgotten: boolean;
}

/** False for a ledger that has not been migrated. */
export async function hasPulledFiles(sql: Sql): Promise<boolean> {
  return (await sql`select from pg_tables where schemaname = 'xmlsluice' and tablename = 'pulled_files'`).length > 0;
}

export async function pulledFiles(sql: Sql, feed: string): Promise<PulledRow[]> {
  return sql<PulledRow[]>`
    select id, state, mode, fingerprint, held_at, state = 'published' and publication is null as is_forgotten,
      jsonb_strip_nulls(jsonb_build_object('address', address, 'name', name, 'sha256', sha256, 'isOutdated', is_outdated,
        'validator', jsonb_build_object('etag', etag, 'modified', modified, 'size', size))) as file
    from xmlsluice.pulled_files pulled join xmlsluice.loads on id = load where pulled.feed = ${feed} order by number`;
}

export async function recordPulled(sql: Sql, feed: string, load: string, file: PulledFile): Promise<void> {
  const { address, name, validator, sha256 } = file;
  await sql`
    insert into xmlsluice.pulled_files values (${feed}, ${address}, ${load}, ${name}, ${validator.etag ?? null},
      ${validator.modified ?? null}, ${validator.size ?? null}::bigint, ${sha256}, false)
    on conflict (feed, md5(address)) do update set (load, name, etag, modified, size, sha256, is_outdated) =
      (excluded.load, excluded.name, excluded.etag, excluded.modified, excluded.size, excluded.sha256, false)`;
}

export async function updatePulled(sql: Sql, feed: string, file: PulledFile): Promise<void> {
  const { address, validator, isOutdated = false } = file;
  await sql`
    update xmlsluice.pulled_files
    set etag = ${validator.etag ?? null}, modified = ${validator.modified ?? null}, size = ${validator.size ?? null}::bigint,
      is_outdated = ${isOutdated}
    where feed = ${feed} and md5(address) = md5(${address})`;
}
