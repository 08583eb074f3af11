// The settings of our sessions. They are set after the login, because PgBouncer refuses most as startup parameters.
import type { Sql } from './driver.ts';

/** A lock that takes longer is asked for again, so `--timeout` holds. It is long enough for autovacuum to give way. */
export const LOCK_TIMEOUT = '3s';

const SETTINGS = {
  // A role's defaults suit its applications, not a bulk load.
  statement_timeout: '0',
  transaction_timeout: '0',
  idle_session_timeout: '0',
  lock_timeout: LOCK_TIMEOUT,
  default_transaction_isolation: 'read committed',
  // Compiling our wide statements takes longer than it saves.
  jit: 'off',
  // These make the server release the locks of a client that was frozen or lost.
  idle_in_transaction_session_timeout: '5min',
  tcp_keepalives_idle: '30',
  tcp_keepalives_interval: '10',
  tcp_keepalives_count: '3',
  // The driver reads dates only in this style, and kept rows must read back exactly from their text.
  DateStyle: 'ISO',
  IntervalStyle: 'postgres',
  extra_float_digits: '3',
  bytea_output: 'hex',
  array_nulls: 'on',
  xmloption: 'content',
  // Definitions are compared as PostgreSQL prints them.
  quote_all_identifiers: 'off',
  standard_conforming_strings: 'on',
};

export async function configureSession(sql: Sql): Promise<void> {
  // An older server does not have them all.
  await sql`
    select set_config(key, value, false) from json_each_text(${JSON.stringify(SETTINGS)}::text::json)
    where current_setting(key, true) is not null`;
}
