import postgres from 'postgres';
import { UsageError } from '../errors.ts';
import { markConnection } from './advisory-locks.ts';
import type { Connection } from './driver.ts';
import { configureSession } from './session-settings.ts';
import { explainTlsError } from './tls.ts';
import { invalidUrl, readUrl } from './url.ts';

/** A URL, or the driver's options. */
export type Target = string | postgres.Options<Record<string, never>>;

export interface ConnectOptions {
  /** Shown in pg_stat_activity, for people. */
  purpose: string;
  /** The load that this process owns. Others can then tell whether the process is still alive. */
  ownedLoad?: string | undefined;
  onClose?: () => void;
}

/** Opens one connection, which the caller ends. It never reconnects, because a new session would lack its settings and locks. */
export async function connect(target: Target, { purpose, ownedLoad, onClose }: ConnectOptions): Promise<Connection> {
  const sql = open(target, {
    types: { bigint: { to: 20, from: [20], parse: Number, serialize: String } },
    transform: { column: { from: postgres.toCamel } },
    connection: { application_name: `xmlsluice ${purpose}` },
    onclose(): void {
      void sql.end({ timeout: 0 });
      onClose?.();
    },
  });
  try {
    await configureSession(sql);
    await markConnection(sql, ownedLoad);
    return sql;
  } catch (error) {
    await sql.end({ timeout: 0 });
    throw explainTlsError(error);
  }
}

/** The driver's client, with none of the settings that loading needs. */
export function open(target: Target, settings: postgres.Options<Record<string, postgres.PostgresType>>): Connection {
  const options = {
    max: 1,
    max_lifetime: null,
    // Aurora can take over 30 s to resume.
    connect_timeout: 60,
    fetch_types: false,
    onnotice: () => {},
    ...settings,
  };
  if (typeof target !== 'string') return postgres({ ...options, ...target });
  const { url, ssl } = readUrl(target);
  try {
    return postgres(url, { ...options, ssl });
  } catch {
    // The driver's own message may quote the password.
    throw invalidUrl();
  }
}

/** A pooler in transaction mode gives two clients one session, so their locks and settings would mix. */
export async function checkOwnSession(sql: Connection, target: Target): Promise<void> {
  const own = await sql<{ pid: number }[]>`select pg_backend_pid() as pid`;
  // Only a pooler or a proxy tells its client another process id than the server's.
  if (own[0].pid === own.state.pid) return;
  const other = open(target, {});
  const [{ pid }] = await other.unsafe('select pg_backend_pid() as pid').finally(() => disconnect(other));
  if (pid !== own[0].pid) return;
  await sql.unsafe('reset all; select pg_advisory_unlock_all(); deallocate all');
  throw new UsageError(
    "The database URL leads to a pooler in transaction mode, and a load needs a session of its own. Use the database's direct address, or a pool in session mode.",
  );
}

export async function disconnect(sql: Connection): Promise<void> {
  await sql.end({ timeout: 5 });
}

export async function withConnection<T>(
  target: Target,
  purpose: string,
  work: (sql: Connection) => Promise<T>,
): Promise<T> {
  const sql = await connect(target, { purpose });
  try {
    return await work(sql);
  } finally {
    await disconnect(sql);
  }
}
