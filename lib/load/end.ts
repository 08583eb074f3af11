import { lockLoad, markedConnections, shareLoad } from '../db/advisory-locks.ts';
import type { Connection } from '../db/driver.ts';
import { findLoad, loadsOwnedByProcesses } from '../db/ledger/loads.ts';
import { recordEnd } from '../db/ledger/transitions.ts';
import { DISK_FULL, reasonToFail } from '../db/server-errors.ts';
import { dropUnusedTables } from '../db/staging/sweep.ts';
import { codeOf } from '../errors.ts';
import type { LoadState } from '../report.ts';
import { isUnfinished } from '../report.ts';

/** Ends a load without publishing it, and drops its staging. A load that has ended stays as it is. */
export async function endLoad(
  sql: Connection,
  id: string,
  state: 'failed' | 'skipped',
  reason: string,
  onlyIf?: LoadState,
): Promise<void> {
  await sql.begin(async (tx) => {
    await lockLoad(tx, id);
    const load = await findLoad(tx, id);
    if (load && isUnfinished(load) && load.state === (onlyIf ?? load.state)) await recordEnd(tx, load, state, reason);
  });
  await dropUnusedTables(sql);
}

/** Fails a load that is still loading. Unlike `endLoad` it does not wait for running batches, which may be as slow as the one that failed. */
export async function giveUpLoading(sql: Connection, id: string, reason: string): Promise<void> {
  await sql.begin(async (tx) => {
    await shareLoad(tx, id);
    const load = await findLoad(tx, id);
    if (load?.state === 'loading') await recordEnd(tx, load, 'failed', reason);
  });
}

/** Runs a step of a load. An error that a retry cannot cure fails the load, and any other is thrown. */
export async function failLoadOnError<T>(sql: Connection, id: string, step: () => Promise<T>): Promise<T | undefined> {
  try {
    return await step();
  } catch (error) {
    const reason = reasonToFail(error);
    if (reason === undefined) throw error;
    await endLoad(sql, id, 'failed', reason).catch((later: unknown) => {
      // A server whose disk is full may have stopped altogether. That is not the cause to report.
      throw codeOf(error) === DISK_FULL ? error : later;
    });
    return undefined;
  }
}

/** Fails the loads whose command was killed, which shows in its having no connection left. */
export async function failAbandonedLoads(sql: Connection): Promise<void> {
  for (const id of await loadsOwnedByProcesses(sql)) {
    if ((await markedConnections(sql, id)).length === 0)
      await endLoad(sql, id, 'failed', 'The command that ran it ended first. Load the file again.');
  }
}
