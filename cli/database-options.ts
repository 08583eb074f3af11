import { existsSync } from 'node:fs';
import { withConnection } from '../lib/db/connect.ts';
import type { Connection } from '../lib/db/driver.ts';
import { ledgerVersion, migrate } from '../lib/db/ledger/migrate.ts';
import { withDatabaseUrl } from '../lib/local/database-url.ts';
import { EMBEDDED_FOLDER } from '../lib/local/embedded/lease.ts';
import { choose, type Session } from './session.ts';

export interface DatabaseOptions {
  db?: string;
}

export function chosenUrl({ db }: DatabaseOptions, { config }: Session): string | undefined {
  return choose(db, 'DATABASE_URL', config.db);
}

/** Runs work on the ledger. Where nothing was ever loaded it makes nothing, and returns undefined. */
export async function withLedger<T>(
  options: DatabaseOptions,
  session: Session,
  work: (sql: Connection) => Promise<T>,
): Promise<T | undefined> {
  const chosen = chosenUrl(options, session);
  if (chosen === undefined && !existsSync(EMBEDDED_FOLDER)) return undefined;
  return withDatabaseUrl(chosen, (url) =>
    withConnection(url, 'command', async (sql) => {
      if ((await ledgerVersion(sql)) === 0) return undefined;
      await migrate(sql);
      return work(sql);
    }),
  );
}
