import type { Connection, Sql } from '../db/connect.ts';
import { reasonToFail } from '../db/errors.ts';
import { countsOf } from '../db/ledger/batches.ts';
import { findLoad, isUnfinished, type LoadRow } from '../db/ledger/loads.ts';
import { lockLoad } from '../db/locks.ts';
import { dropUnusedTables } from '../db/staging/sweep.ts';

/** Ends a load without publishing it, and drops its staging. A load that has ended stays as it is. */
export async function endLoad(sql: Connection, id: string, state: 'failed' | 'skipped', reason: string): Promise<void> {
  await sql.begin(async (tx) => {
    await lockLoad(tx, id);
    const load = await findLoad(tx, id);
    if (load && isUnfinished(load)) await recordEnd(tx, load, state, reason);
  });
  await dropUnusedTables(sql);
}

/** The caller holds the load's lock. */
export async function recordEnd(
  tx: Sql,
  load: LoadRow,
  state: 'published' | 'failed' | 'skipped',
  reason: string | null,
): Promise<void> {
  const counts = load.counts ?? (await countsOf(tx, load));
  await tx`
    update xmlsluice.loads
    set state = ${state}, reason = ${reason}, counts = ${tx.json({ ...counts })}, ended_at = clock_timestamp(),
      publication = case when ${state === 'published'} then nextval('xmlsluice.publications') end
    where id = ${load.id}`;
  await tx`delete from xmlsluice.batches where load = ${load.id}`;
}

/** Runs a step of a load. A fault that retrying cannot cure fails the load, once; any other is thrown. */
export async function failLoadOnError<T>(sql: Connection, id: string, step: () => Promise<T>): Promise<T | undefined> {
  try {
    return await step();
  } catch (error) {
    const reason = reasonToFail(error);
    if (reason === undefined) throw error;
    await endLoad(sql, id, 'failed', reason);
    return undefined;
  }
}

/** Fails the loads whose command was killed: no connection bears their name any more. */
export async function failAbandonedLoads(sql: Connection): Promise<void> {
  const abandoned = await sql<{ id: string }[]>`
    select id from xmlsluice.loads where attended and state in ('loading', 'publishing')
      and not exists (select from pg_stat_activity where application_name like 'xmlsluice %' || loads.id)`;
  for (const { id } of abandoned)
    await endLoad(sql, id, 'failed', 'The command that ran it ended first. Load the file again.');
}
