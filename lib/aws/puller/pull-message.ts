// The puller's work: from a schedule's message, or a user's, to new files in the upload bucket.
import { randomUUID } from 'node:crypto';
import { LoadError, messageOf, NotYetError, SluiceError } from '../../errors.ts';
import type { Feed } from '../../feed/feed.ts';
import { type PullOutcome, previewPull, pullFiles } from '../../pull/pull-files.ts';
import type { SiteOptions } from '../../pull/site.ts';
import { Variables, type VariableValues } from '../../pull/variables.ts';
import { type PullMessage, sendMessage } from '../messages.ts';
import { type Services, timeAtShare } from '../services.ts';
import type { Answer } from '../work-bucket.ts';
import { BucketReceiver } from './bucket-receiver.ts';
import { reviewLoads } from './earlier-loads.ts';
import { FeedLease } from './feed-lease.ts';
import type { PullState } from './pull-state.ts';

export type ReadVariables = (feed: Feed) => Promise<VariableValues>;

/** The rest of the time is for saving where it has got to. */
const SHARE_OF_TIME = 0.9;
const MAX_PULL_HOURS = 24;
const MAX_ATTEMPTS = 3;
const DELAY_SECONDS = { whileBusy: 10, whileLoading: 60, afterFailure: 900 };

export async function pullMessage(
  services: Services,
  message: PullMessage,
  readVariables: ReadVariables,
  isRedelivery: boolean,
): Promise<void> {
  const { request, continuation, dryRun } = message;
  const feed = services.feeds.find(({ name, source }) => name === message.feed && source);
  if (request !== undefined && (await services.work.get('answers', request))) return;
  if (!feed) return answer(services, message, { error: `The stack has no feed ${message.feed} with a \`source\`.` });
  if (dryRun) return answer(services, message, await preview(services, feed, readVariables));

  const mayBeOvertaken = request === undefined && continuation !== undefined;
  if (mayBeOvertaken && continuation !== (await services.work.get('pulls', feed.name))?.continuation) return;
  const lease = await FeedLease.take(services, feed.name);
  if (!lease && request !== undefined) return sendLater(services, message, DELAY_SECONDS.whileBusy);
  // The run that has the feed does a schedule's work too, unless it was this message's own, and failed to let go.
  if (!lease) return isRedelivery ? sendLater(services, message, DELAY_SECONDS.afterFailure) : undefined;
  const next = await pullOnce(services, feed, lease, message, readVariables).finally(() => lease.release());
  await next();
}

/** What is left to do once the state is saved. */
type NextStep = () => Promise<void>;

async function pullOnce(
  services: Services,
  feed: Feed,
  lease: FeedLease,
  message: PullMessage,
  readVariables: ReadVariables,
): Promise<NextStep> {
  const { state } = lease;
  const signal = AbortSignal.timeout(Math.max(0, Math.floor(timeAtShare(services, SHARE_OF_TIME) - Date.now())));
  const receiver = new BucketReceiver(services, feed, lease, signal);
  const handedOver = (): PullMessage['handedOver'] => [...(message.handedOver ?? []), ...receiver.handedOver];
  function goOn(seconds: number, { failures = message.failures, waitsForLoad }: Partial<PullMessage>): NextStep {
    // The token stays the same, so that this message still counts if it comes again because the next could not be sent.
    const continuation = message.continuation ?? randomUUID();
    state.continuation = continuation;
    const listed = message.request === undefined ? undefined : handedOver();
    return () => sendLater(services, { ...message, continuation, failures, waitsForLoad, handedOver: listed }, seconds);
  }

  try {
    await receiver.finishDelivering();
    // What a broken run has left may be out of date.
    if (state.unfinishedSince === undefined) await receiver.discardUnused();
    // The supplier need not be asked again until then.
    if (message.waitsForLoad) await receiver.waitForLastLoad();
    const isAskedFor = message.request !== undefined && !message.handedOver?.length;
    receiver.earlier = await reviewLoads(services, feed, state.files, isAskedFor);
    const { memory } = receiver.earlier;
    const outcome = await withSite(services, feed, readVariables, (options) =>
      pullFiles(feed, memory, receiver, { ...options, signal }),
    );
    await receiver.discardUnused();
    noteSuccess(state, outcome);
    const warnings = [...outcome.warnings, ...outcome.incomplete];
    for (const warning of warnings) services.log('warn', warning, { feed: feed.name });
    const stillHeld = receiver.earlier.held.filter(
      (each) => state.files.includes(each) && outcome.current.includes(each.file.address),
    );
    const held = stillHeld.map(({ file }) => file.name);
    return () => answer(services, message, { handedOver: handedOver(), warnings, held });
  } catch (error) {
    const isWaiting = error instanceof NotYetError;
    if (!isWaiting && !signal.aborted && !(error instanceof SluiceError)) throw error;
    const failure =
      isWaiting || signal.aborted ? reasonToStop(state, isWaiting || receiver.hasAdvanced) : messageOf(error);
    if (failure === undefined) return goOn(isWaiting ? DELAY_SECONDS.whileLoading : 0, { waitsForLoad: isWaiting });

    await receiver.discardUnused();
    Object.assign(state, { failure, unfinishedSince: undefined, continuation: undefined });
    services.log('error', 'The pull failed', { feed: feed.name, reason: failure });
    // The watchdog keeps the alarm on. This raises it without waiting for its next run.
    services.emit('FailingPulls', 1);
    const failures = (message.failures ?? 0) + 1;
    if (message.request === undefined && failures < MAX_ATTEMPTS) return goOn(DELAY_SECONDS.afterFailure, { failures });
    return () => answer(services, message, { handedOver: handedOver(), failure });
  }
}

/** Why a pull that has run out of time should not go on in another invocation. */
function reasonToStop(state: PullState, hasAdvanced: boolean): string | undefined {
  state.unfinishedSince ??= Date.now();
  if (Date.now() - state.unfinishedSince > MAX_PULL_HOURS * 3_600_000)
    return `The pull has not finished in ${MAX_PULL_HOURS} hours. The next one starts its download afresh.`;
  return hasAdvanced
    ? undefined
    : "The puller ran out of time, and has nothing to go on from: the supplier's server is too slow, or cannot resume a download. Get the file elsewhere, and use `xmlsluice upload`.";
}

function noteSuccess(state: PullState, { incomplete }: PullOutcome): void {
  const [reason, now] = [incomplete.join(' '), Date.now()];
  const since = state.incomplete?.reason === reason ? state.incomplete.since : now;
  state.incomplete = reason ? { reason, since, seenAt: now } : undefined;
  Object.assign(state, { failure: undefined, unfinishedSince: undefined, continuation: undefined });
}

async function preview(services: Services, feed: Feed, readVariables: ReadVariables): Promise<Answer> {
  const { files: remembered = [] } = (await services.work.get('pulls', feed.name)) ?? {};
  const { memory } = await reviewLoads(services, feed, remembered, true);
  return withSite(services, feed, readVariables, (options) => previewPull(feed, memory, options)).then(
    ({ files, warnings, incomplete }) => ({ wouldPull: files, warnings: [...warnings, ...incomplete] }),
    (error: unknown) => (error instanceof SluiceError ? { failure: error.message } : Promise.reject(error)),
  );
}

/** No error leaves it with a secret, even one that a library has thrown: Lambda logs all of an error's fields. */
async function withSite<T>(
  { log, timeScale }: Services,
  feed: Feed,
  readVariables: ReadVariables,
  work: (options: SiteOptions) => Promise<T>,
): Promise<T> {
  const variables = await readVariables(feed);
  const secrets = new Variables(feed.source ?? { url: '' }, variables);
  const onRetry = (reason: string): void => log('info', 'Waiting', { feed: feed.name, reason });
  return work({ variables, timeScale, onRetry }).catch((error: unknown) => {
    const Kind = error instanceof NotYetError ? NotYetError : error instanceof SluiceError ? LoadError : Error;
    throw new Kind(secrets.mask(messageOf(error)));
  });
}

async function answer({ work }: Services, { request }: PullMessage, content: Answer): Promise<void> {
  if (request !== undefined) await work.put('answers', request, content);
}

function sendLater({ sqs, queueUrl, timeScale }: Services, message: PullMessage, seconds: number): Promise<void> {
  return sendMessage(sqs, queueUrl('pull'), message, Math.ceil(seconds * timeScale));
}
