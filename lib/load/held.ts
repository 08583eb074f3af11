// A load that failed a check waits, with its staging, until someone approves or discards it.

import { lockLoad } from '../db/advisory-locks.ts';
import { isStagingPublished } from '../db/catalog/replication.ts';
import type { Connection, Sql } from '../db/driver.ts';
import type { LoadRow } from '../db/ledger/loads.ts';
import { findLoad, heldLoads, listLoads } from '../db/ledger/loads.ts';
import { recordApproved, recordEnd, recordHeld } from '../db/ledger/transitions.ts';
import { stagingTables } from '../db/staging/staging-tables.ts';
import type { Findings } from '../publish/check/checks.ts';
import { unstageRejected } from '../publish/compare/rejected.ts';
import { HELD_DAYS, HELD_TOO_LONG } from '../report.ts';
import { listSome, plural, printable } from '../text.ts';
import { endLoad } from './end.ts';
import { chooseHeld, findByReference } from './find.ts';

/** Its staging is made to outlast a crash, unless a subscriber would then stop at a table that it lacks. */
export async function holdLoad(
  sql: Connection,
  id: string,
  { checks, results }: Pick<Findings, 'checks' | 'results'>,
): Promise<void> {
  await withOnlyItsOwnRows(sql, id, async (tx, load) => {
    if (!load.dryRun && !(await isStagingPublished(tx)))
      for (const { name } of stagingTables(load).slice(0, load.hashing ? -1 : undefined))
        await tx.unsafe(`alter table ${name} set logged`);
    const failed = checks.filter(({ passed }) => !passed).map(({ name, found }) => `${name} (${found})`);
    await recordHeld(
      tx,
      load,
      `It failed ${plural(failed.length, 'check')}: ${listSome(failed, 10)}.`,
      checks,
      results,
    );
  });
}

export function holdAgain(sql: Connection, id: string, reason: string): Promise<void> {
  return withOnlyItsOwnRows(sql, id, (tx, load) =>
    recordHeld(tx, load, `It was approved, but could not be published. ${reason}`),
  );
}

async function withOnlyItsOwnRows(
  sql: Connection,
  id: string,
  hold: (tx: Sql, load: LoadRow) => Promise<void>,
): Promise<void> {
  await sql.begin(async (tx) => {
    await lockLoad(tx, id);
    const load = await findLoad(tx, id);
    if (load?.state !== 'publishing') return;
    if (!load.dryRun) await unstageRejected(tx, load);
    await hold(tx, (await findLoad(tx, id)) as LoadRow);
  });
}

export async function findHeldLoad(sql: Connection, reference: string | undefined): Promise<LoadRow> {
  await endExpiredHolds(sql);
  return chooseHeld(await heldLoads(sql), reference, () => findByReference(listLoads(sql), reference));
}

/** For a full file that is being published. One with a higher serial is newer, whenever it came. */
export async function replaceHeldLoads(tx: Sql, { feed, file, serial, uploadedAt, force }: LoadRow): Promise<void> {
  for (const held of await heldLoads(tx)) {
    const isNewer =
      held.serial !== null && serial !== null && !force ? held.serial > serial : held.uploadedAt > uploadedAt;
    if (held.feed !== feed || isNewer) continue;
    await lockLoad(tx, held.id);
    await recordEnd(tx, held, 'skipped', `It was held, and a newer file, ${printable(file)}, has taken its place.`);
  }
}

export async function endExpiredHolds(sql: Connection): Promise<void> {
  for (const { id } of await heldLoads(sql, HELD_DAYS)) await endLoad(sql, id, 'failed', HELD_TOO_LONG, 'held');
}

/** Lets a held load go on, for the next `publishDueLoads`, or ends it. Neither does anything to a load that is not held. */
export function settleHeldLoad(sql: Connection, id: string, verdict: Verdict): Promise<void> {
  return verdict === 'approve'
    ? recordApproved(sql, id)
    : endLoad(sql, id, 'skipped', 'It was held, and then discarded.', 'held');
}

export type Verdict = 'approve' | 'discard';
