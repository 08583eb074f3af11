import { UsageError } from '../../errors.ts';
import { lockSchemas } from '../advisory-locks.ts';
import { type Connection, type Sql, tryOut } from '../driver.ts';
import { identifier } from '../identifiers.ts';
import { ledger } from './migrations/001-ledger.ts';
import { sync } from './migrations/002-sync.ts';
import { hashes } from './migrations/003-hashes.ts';
import { repairs } from './migrations/004-repairs.ts';
import { inferredFeeds } from './migrations/005-inferred-feeds.ts';
import { exactChanges } from './migrations/006-exact-changes.ts';
import { holds } from './migrations/007-holds.ts';
import { history } from './migrations/008-history.ts';
import { pulls } from './migrations/009-pulls.ts';
import { editedKeys } from './migrations/010-edited-keys.ts';

/** The ledger's version is how many of these have run. Never change one that has been released. */
const MIGRATIONS = [ledger, sync, hashes, repairs, inferredFeeds, exactChanges, holds, history, pulls, editedKeys];
const MIN_SERVER_VERSION = 150000;

/** Brings the ledger up to date. Any number of callers may do so at once. */
export async function migrate(sql: Connection): Promise<void> {
  if ((await ledgerVersion(sql)) < MIGRATIONS.length) await sql.begin(runMigrations);
}

/** Throws if `migrate` would, and changes nothing. */
export async function tryMigration(sql: Connection): Promise<void> {
  if ((await ledgerVersion(sql)) < MIGRATIONS.length) await tryOut(sql, runMigrations);
}

async function runMigrations(tx: Sql): Promise<void> {
  await lockSchemas(tx);
  const version = await ledgerVersion(tx);
  if (version === 0) {
    await createSchema(tx, 'xmlsluice');
    await tx`create table xmlsluice.migrations (version integer primary key, applied_at timestamptz not null default now())`;
  }
  for (let next = version; next < MIGRATIONS.length; next++) {
    await tx.unsafe(MIGRATIONS[next]);
    await tx`insert into xmlsluice.migrations values (${next + 1})`;
  }
}

/** 0 if nothing was ever loaded here. */
export async function ledgerVersion(sql: Sql): Promise<number> {
  const [{ server, exists }] = await sql<{ server: number; exists: boolean }[]>`
    select current_setting('server_version_num')::int as server,
      exists (select from pg_tables where schemaname = 'xmlsluice' and tablename = 'migrations')`;
  if (server < MIN_SERVER_VERSION)
    throw new UsageError(`This is PostgreSQL ${Math.floor(server / 10000)}. Use version 15 or later.`);
  if (!exists) return 0;
  const [{ version }] = await sql<{ version: number }[]>`select max(version) as version from xmlsluice.migrations`;
  if (version > MIGRATIONS.length) {
    throw new UsageError(
      `The ledger has version ${version}, and this xmlsluice knows ${MIGRATIONS.length}. Upgrade xmlsluice.`,
    );
  }
  return version;
}

/** `if not exists` would need the right to create schemas even when this one is there. */
export async function createSchema(tx: Sql, name: string): Promise<void> {
  const isThere = async (): Promise<boolean> => (await tx`select from pg_namespace where nspname = ${name}`).length > 0;
  if (await isThere()) return;
  await lockSchemas(tx);
  if (!(await isThere())) await tx.unsafe(`create schema ${identifier(name)}`);
}
