import { checkOwnSession } from '../db/connect.ts';
import { Database } from '../db/database.ts';
import { unfinishedLoads } from '../db/ledger/loads.ts';
import { ledgerVersion, migrate } from '../db/ledger/migrate.ts';
import { reportsOf } from '../db/ledger/reports.ts';
import { LoadError } from '../errors.ts';
import type { Verdict } from '../load/held.ts';
import { findHeldLoad, settleHeldLoad } from '../load/held.ts';
import { publishDueLoads } from '../load/publish.ts';
import type { Report } from '../report.ts';
import { DEFAULT_TIMEOUT_SECONDS } from './run-load.ts';

export interface VerdictOptions {
  /** How long to wait for readers, other loads or a database that has gone away. Default: 600. */
  timeoutSeconds?: number | undefined;
  signal?: AbortSignal | undefined;
}

/** Approves or discards a held load. Returns its report, then those of the loads that waited for it. */
export async function runVerdict(
  verdict: Verdict,
  reference: string | undefined,
  url: string,
  options: VerdictOptions,
): Promise<Report[]> {
  const { timeoutSeconds = DEFAULT_TIMEOUT_SECONDS, signal } = options;
  const retryPolicy = { deadline: Date.now() + timeoutSeconds * 1000, signal };
  const database = new Database(url, { purpose: verdict });
  const closeAtOnce = (): void => void database.close(0);
  signal?.addEventListener('abort', closeAtOnce);
  try {
    const sql = await database.connection();
    await checkOwnSession(sql, url);
    if ((await ledgerVersion(sql)) === 0)
      throw new LoadError('Nothing has been loaded into this database, so no load is held.');
    await migrate(sql);
    const { id, feed } = await findHeldLoad(sql, reference);
    await settleHeldLoad(sql, id, verdict);
    const ended = await database.retry(
      (next) => publishDueLoads(next, feed, { retryPolicy, restage: async () => false }),
      retryPolicy,
    );
    const next = await database.connection();
    const waiting = (await unfinishedLoads(next, feed)).filter(({ state }) => state === 'waiting');
    return await reportsOf(next, [...new Set([id, ...ended, ...waiting.map((load) => load.id)])]);
  } catch (error) {
    throw signal?.aborted ? signal.reason : error;
  } finally {
    signal?.removeEventListener('abort', closeAtOnce);
    await database.close();
  }
}
