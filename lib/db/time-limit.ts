// A statement goes on running, with its locks, after its client has gone. These keep a function's statements from
// outliving it, unless their work would be of use to the next invocation.
import { markedConnections } from './advisory-locks.ts';
import type { Connection, Sql } from './driver.ts';

interface StatementLimit {
  ms: number;
  /** Called as lasting work begins, and as it ends. */
  onLastingWork(isRunning: boolean): void;
}

const limits = new WeakMap<Sql, StatementLimit>();
const STOP_WAIT_MS = 1000;

/** Has the server itself end any later statement that runs for this long, even if the client has crashed. */
export async function limitStatements(sql: Connection, limit: StatementLimit): Promise<void> {
  limits.set(sql, limit);
  await setTimeLimit(sql, limit.ms);
}

/** For statements that commit by themselves, and need not be repeated once they have. They have no time limit. */
export async function lastingWork(sql: Sql, work: () => Promise<unknown>): Promise<void> {
  const limit = limits.get(sql);
  if (!limit) return void (await work());
  await setTimeLimit(sql, 0);
  limit.onLastingWork(true);
  try {
    await work();
  } finally {
    limit.onLastingWork(false);
    await setTimeLimit(sql, limit.ms);
  }
}

async function setTimeLimit(sql: Sql, ms: number): Promise<void> {
  await sql`select set_config('statement_timeout', ${String(Math.ceil(ms))}, false)`;
}

/** Ends our other sessions under this login: those that were opened for `owner`, or that have locked one of `tables`. */
export async function stopSessions(sql: Connection, which: { owner: string } | { tables: string[] }): Promise<void> {
  await sql.begin(async (tx) => {
    const chosen =
      'owner' in which
        ? markedConnections(tx, which.owner)
        : tx`select pid from pg_locks where granted and relation in (select to_regclass(name) from unnest(${which.tables}::text[]) name)`;
    const sessions = await tx<{ pid: number }[]>`
      select pid from pg_stat_activity
      where usename = session_user and pid <> pg_backend_pid() and pid in (${markedConnections(tx)}) and pid in (${chosen})`;
    // A session belongs to the login, and the role that it acts as may not end it.
    await tx`set local role none`;
    for (const { pid } of sessions) await tx`select pg_terminate_backend(${pid}, ${STOP_WAIT_MS})`;
  });
}
