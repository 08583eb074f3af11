import { randomUUID } from 'node:crypto';
import postgres from 'postgres';
import { inject } from 'vitest';

/** A client that shares none of the product's settings. */
export function client(url, options = {}) {
  return postgres(url, { max: 1, onnotice: () => {}, connection: { TimeZone: 'UTC' }, ...options });
}

/** Options of `create database`. */
export const EMPTY = 'template template1';
export const MIGRATED = `template ${inject('ledgerTemplate')}`;

/** A new database on the run's server. */
export async function createDatabase(options = EMPTY) {
  const name = `test_${randomUUID().replaceAll('-', '')}`;
  const onServer = async (statement) => {
    const admin = client(inject('serverUrl'));
    await admin.unsafe(statement).finally(() => admin.end());
  };
  await onServer(`create database ${name} ${options} strategy file_copy`);
  const url = Object.assign(new URL(inject('serverUrl')), { pathname: name }).href;
  const sql = client(url);
  return {
    name,
    url,
    sql,
    /** Each row as PostgreSQL prints it, with | between the columns. */
    async lines(query) {
      return (await sql.unsafe(query).raw()).map((row) => row.map((value) => value ?? 'NULL').join('|'));
    },
    async drop() {
      await sql.end({ timeout: 0 });
      await onServer(`drop database ${name} with (force)`);
    },
  };
}
