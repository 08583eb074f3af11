import postgres from 'postgres';
import { UsageError } from '../errors.ts';
import { markConnection } from './locks.ts';
import type { Connection } from './sql.ts';

/** A URL, or the driver's options. */
export type Target = string | postgres.Options<Record<string, never>>;

export interface ConnectOptions {
  /** Shown in pg_stat_activity, for people. */
  purpose: string;
  /** The load that this process owns. Others can then tell whether the process is still alive. */
  ownedLoad?: string | undefined;
  onClose?: () => void;
}

/** Opens one connection, which the caller ends. It never reconnects, because a new session would lack its locks. */
export async function connect(target: Target, { purpose, ownedLoad, onClose }: ConnectOptions): Promise<Connection> {
  const sql = open(target, {
    types: { bigint: { to: 20, from: [20], parse: Number, serialize: String } },
    transform: { column: { from: postgres.toCamel } },
    connection: {
      application_name: `xmlsluice ${purpose}`,
      // A role's defaults suit its applications, not a bulk load.
      statement_timeout: 0,
      lock_timeout: 0,
      default_transaction_isolation: 'read committed',
      // These make the server release the locks of a client that was frozen or lost.
      idle_in_transaction_session_timeout: 5 * 60_000,
      tcp_keepalives_idle: 30,
      tcp_keepalives_interval: 10,
      tcp_keepalives_count: 3,
    },
    onclose(): void {
      void sql.end({ timeout: 0 });
      onClose?.();
    },
  });
  try {
    await markConnection(sql, ownedLoad);
    return sql;
  } catch (error) {
    await sql.end({ timeout: 0 });
    throw error;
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
  try {
    if (/^postgres(?:ql)?:\/\//.test(target)) return postgres(target, options);
  } catch {
    // The driver's own message may quote the password.
  }
  throw new UsageError(
    'The database URL is not valid. Write postgres://user:password@host:5432/database, with special characters percent-encoded.',
  );
}

export async function disconnect(sql: Connection): Promise<void> {
  await sql.end({ timeout: 5 });
}
