// A file whose publishing never ends, as if a trigger of the user's hung on one of its rows.
import { setTimeout as sleep } from 'node:timers/promises';
import { withConnection } from '../../lib/db/connect.ts';
import { migrate } from '../../lib/db/ledger/migrate.ts';

/** A publisher's time limit while such a file is about. Its usual one is too short to bound its statements. */
export const SLOW_RUN_LIMIT_MS = 8000;

/** The trigger is on the ledger, so that it meets swaps and first files too, inside the transaction that publishes. */
export async function slowDown({ server }, files) {
  await withConnection(server.urlThrough(server.port), 'test', migrate);
  await server.sql.unsafe(`
    create or replace function stall() returns trigger language plpgsql as 'begin perform pg_sleep(3600); return null; end';
    create or replace trigger stall after update of state on xmlsluice.loads for each row
      when (new.state = 'published' and new.file = any ('{${files.map(({ key }) => key)}}')) execute function stall()`);
}

/** Leaves a slow statement running with no client, if one comes during this invocation. */
export async function killDuringSlowStatement({ server, run }, worker) {
  const fault = 'publisher killed during a slow statement';
  for (await sleep(100); worker.isBusy && run.plan.isArmed(fault); await sleep(100)) {
    const slow = await server.sql`select from pg_stat_activity where wait_event = 'PgSleep'`.catch(() => []);
    if (slow.length > 0 && worker.isBusy && run.plan.strikes(fault)) worker.kill();
  }
}
