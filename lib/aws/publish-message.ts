// The publisher's work: from a load's closing message to live tables and a report.
import type { Connection } from '../db/connect.ts';
import { reasonToFail } from '../db/errors.ts';
import { beginLoad } from '../load/begin.ts';
import { endLoad, failLoadOnError } from '../load/end.ts';
import { publishDueLoads } from '../load/publish.ts';
import { rollBack } from '../load/rollback.ts';
import { sealLoad } from '../load/seal.ts';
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
  else await closeLoad(services, sql, message);
  // Reported first too, so that a failure does not wait for another load's indexes.
  await sendReports(services, sql, feed);
  try {
    await publishDueLoads(sql, feed, retryPolicy);
  } finally {
    await sendReports(services, sql, feed);
  }
}

async function closeLoad(
  services: Services,
  sql: Connection,
  message: Exclude<PublishMessage, RollbackMessage>,
): Promise<void> {
  const { id, state, totals } = await beginLoad(sql, message.load, feedOf(services, message.load));
  if (state !== 'loading') return;
  if (message.type === 'totals') await failLoadOnError(sql, id, () => sealLoad(sql, id, message.totals));
  else if (message.type === 'abandon') await endLoad(sql, id, message.state, message.reason);
  // If another run of the splitter has read the whole file, the load stands.
  else if (!totals) await endLoad(sql, id, 'failed', message.reason);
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
