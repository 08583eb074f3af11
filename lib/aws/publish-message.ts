// The publisher's work: from a load's closing message to live tables and a report.

import { reasonToFail } from '../db/errors.ts';
import type { Connection } from '../db/sql.ts';
import { beginLoad } from '../load/begin.ts';
import { publishDueLoads } from '../load/publish.ts';
import { rollBack } from '../load/rollback.ts';
import { closeLoad } from '../load/seal.ts';
import type { RetryPolicy } from '../retry.ts';
import type { PublishMessage, RollbackMessage } from './messages.ts';
import { sendReports } from './send-reports.ts';
import { feedOf, type Services } from './services.ts';

/** Throws a NotYetError while batches, readers or another publisher are in the way. It can be called again. */
export async function publishMessage(
  services: Services,
  sql: Connection,
  message: PublishMessage,
  retryPolicy: RetryPolicy,
): Promise<void> {
  const feed = message.type === 'rollback' ? message.feed : message.load.feed;
  if (message.type === 'rollback') await answerRollback(services, sql, message, retryPolicy);
  else await closeLoad(sql, await beginLoad(sql, message.load, feedOf(services, message.load)), message);
  // Reported first too, so that a failure does not wait for another load's indexes.
  await sendReports(services, sql, feed);
  try {
    await publishDueLoads(sql, feed, retryPolicy);
  } finally {
    await sendReports(services, sql, feed);
  }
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
