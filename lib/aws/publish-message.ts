// The publisher's work: from a load's closing message to live tables and a report.

import { randomUUID } from 'node:crypto';
import type { RetryPolicy } from '../backoff.ts';
import { lockFeed } from '../db/advisory-locks.ts';
import type { Connection } from '../db/driver.ts';
import { forgetFeed, unfinishedLoads } from '../db/ledger/loads.ts';
import { findRollback } from '../db/ledger/rollbacks.ts';
import { reasonToFail } from '../db/server-errors.ts';
import { dropUnusedTables } from '../db/staging/sweep.ts';
import { NotYetError, UsageError } from '../errors.ts';
import { beginLoad } from '../load/begin.ts';
import { endExpiredHolds, settleHeldLoad } from '../load/held.ts';
import { giveUpPublishing, publishDueLoads } from '../load/publish.ts';
import { readChanges } from '../load/read-changes.ts';
import { rollBack } from '../load/roll-back.ts';
import { closeLoad } from '../load/seal.ts';
import type { ChangePage } from '../report.ts';
import { plural } from '../text.ts';
import { DOCTOR_FEED } from './contract.ts';
import type { ChangesMessage, DoctorMessage, PublishMessage, RollbackMessage, VerdictMessage } from './messages.ts';
import { restageFromWorkBucket } from './restage.ts';
import { sendReports } from './send-reports.ts';
import { feedOf, type Services } from './services.ts';
import type { TimeBudget } from './time-budget.ts';

/** Throws a NotYetError while batches, readers or another publisher are in the way. It can be called again. */
export async function publishMessage(
  services: Services,
  sql: Connection,
  message: PublishMessage,
  retryPolicy: RetryPolicy,
  budget: TimeBudget,
): Promise<void> {
  if (message.type === 'changes' || message.type === 'rollback')
    budget.startStep((fresh) => answerTooSlow(services, fresh, message, budget));
  if (message.type === 'changes') return answerChanges(services, sql, message);
  if (message.type === 'doctor') return removeDoctorFeed(services, sql, message);
  const feed = 'load' in message ? message.load.feed : message.feed;
  if (message.type === 'rollback') await answerRollback(services, sql, message, retryPolicy);
  else if (message.type === 'verdict') await takeVerdict(services, sql, message);
  else await closeLoad(sql, await beginLoad(sql, message.load, feedOf(services, message.load)), message);
  budget.startStep();
  // Reported first too, so that a failure does not wait for another load's indexes.
  await sendReports(services, sql, feed);
  async function answerVerdict(): Promise<void> {
    if (message.type === 'verdict') await services.work.put('answers', message.request, { load: message.id });
  }
  async function giveUp(fresh: Connection, id: string): Promise<void> {
    await giveUpPublishing(
      fresh,
      id,
      `${tooSlow(budget)} Or load the file with \`xmlsluice load\`, which has no limit.`,
    );
    await sendReports(services, fresh, feed);
    // Or its next delivery would approve the load again.
    if (message.type === 'verdict' && message.id === id) await answerVerdict();
    // The loads behind it may have no message of their own any more.
    if ((await unfinishedLoads(fresh, feed)).some(({ state }) => state === 'waiting' || state === 'publishing'))
      throw new NotYetError("No time is left for the feed's other loads.");
  }
  try {
    await publishDueLoads(sql, feed, {
      retryPolicy,
      restage: restageFromWorkBucket(services, retryPolicy),
      onTurn: (id) => budget.startStep(id === undefined ? undefined : (fresh) => giveUp(fresh, id)),
    });
  } finally {
    await sendReports(services, sql, feed);
  }
  await answerVerdict();
}

function tooSlow({ wholeMs }: TimeBudget): string {
  const seconds = Math.round(wholeMs / 1000);
  const limit = seconds < 50 ? plural(seconds, 'second') : plural(Math.round(seconds / 60), 'minute');
  return (
    `The publisher ran out of time, after ${limit}. Raise \`publisherTimeoutMinutes\` or \`maxCapacity\`, ` +
    "or look for a slow trigger, check or `afterLoad` on the feed's tables."
  );
}

async function answerTooSlow(
  { work, log }: Services,
  sql: Connection,
  { type, request }: ChangesMessage | RollbackMessage,
  budget: TimeBudget,
): Promise<void> {
  if (type === 'rollback' && (await findRollback(sql, request)))
    throw new NotYetError('The rollback is done, and no time is left to report it.');
  const error = `${tooSlow(budget)} Or run \`xmlsluice ${type} --db\`, which has no limit.`;
  log('error', error);
  if (!(await work.get('answers', request))) await work.put('answers', request, { error });
}

async function takeVerdict(
  { work, log }: Services,
  sql: Connection,
  { verdict, id, request }: VerdictMessage,
): Promise<void> {
  if (await work.get('answers', request)) return;
  log('info', 'Verdict', { loadId: id, verdict });
  await endExpiredHolds(sql);
  await settleHeldLoad(sql, id, verdict);
}

async function answerRollback(
  services: Services,
  sql: Connection,
  { feed, request, askedAt }: RollbackMessage,
  retryPolicy: RetryPolicy,
): Promise<void> {
  // A refusal is not in the ledger, and must stand even if a later load would let the same request succeed.
  if (await services.work.get('answers', request)) return;
  const answer = await rollBack(sql, feed, request, retryPolicy, new Date(askedAt)).then(
    (rollback) => ({ rollback }),
    (failure: unknown) => {
      const error = reasonToFail(failure);
      if (error === undefined) throw failure;
      return { error };
    },
  );
  services.log('info', 'Rollback', { feed, ...answer });
  await services.work.put('answers', request, answer);
}

async function answerChanges(
  { work }: Services,
  sql: Connection,
  { request, reference }: ChangesMessage,
): Promise<void> {
  if (await work.get('answers', request)) return;
  // Each attempt has its own pages, so that two deliveries of one request cannot mix theirs.
  const prefix = `${request}/${randomUUID()}/`;
  let pages = 0;
  const onPage = (changes: ChangePage): Promise<void> => work.put('answers', `${prefix}${pages++}`, { changes });
  const answer = await readChanges(sql, { reference, isForOthers: true, onPage }).then(
    (notes) => ({ changePages: { prefix, pages, notes } }),
    (failure: unknown) => {
      const error = failure instanceof UsageError ? failure.message : reasonToFail(failure);
      if (error === undefined) throw failure;
      return { error };
    },
  );
  await work.put('answers', request, answer);
}

async function removeDoctorFeed({ work }: Services, sql: Connection, { request }: DoctorMessage): Promise<void> {
  await sql.begin(async (tx) => {
    await lockFeed(tx, DOCTOR_FEED);
    await tx.unsafe(`drop table if exists ${DOCTOR_FEED}.probe; drop schema if exists ${DOCTOR_FEED}`);
    await forgetFeed(tx, DOCTOR_FEED);
  });
  await dropUnusedTables(sql);
  await work.put('answers', request, {});
}
