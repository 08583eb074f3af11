// The splitter's work: from an uploaded object to batches and a closing message. It never touches the database.

import type { Load } from '../batch/load-description.ts';
import { LoadError } from '../errors.ts';
import type { Feed } from '../feed/feed.ts';
import { feedsFor } from '../feed/file-names.ts';
import { describeLoad } from '../load/describe.ts';
import { type Closing, readFile } from '../load/read-file.ts';
import type { Source } from '../source/source.ts';
import { formatLocation, quote } from '../text.ts';
import { DOCTOR_FEED, UPLOAD_METADATA } from './contract.ts';
import { abandonEarlierAttempts, uploadTimeOf } from './earlier-attempts.ts';
import { type SplitMessage, sendMessage } from './messages.ts';
import { bareEtag, describeObject, type S3Object, s3Source, urlOf } from './s3-source.ts';
import { sendBatches } from './send-batches.ts';
import { type Services, timeAtShare } from './services.ts';

/** An upload, as S3 announced it. */
export interface Arrival extends S3Object {
  /** Differs between uploads of the same bytes to the same key. */
  sequencer: string;
  time: Date;
}

interface Job extends Arrival {
  /** Someone waits for an answer under this id. */
  request: string | undefined;
  force: boolean;
  recreate: boolean;
  /** When the retry was asked for, if it is one. */
  retriedAt?: string;
}

/** Some clients write an empty object first, and its content afterwards. */
const EMPTY_GRACE_SECONDS = 600;
/** The rest of the time is for saying that it has run out. */
const SHARE_OF_TIME = 0.95;
/** What to do when the temporary copy of an inner archive does not fit. */
const MAKE_ROOM = {
  local: 'Free some space, or set TMPDIR.',
  deployed: 'Raise `splitterStorageMB` and deploy, or have the archive sent without another around it.',
};

export async function splitArrival(services: Services, arrival: Arrival, batchSize: number): Promise<void> {
  const { bucket, key, size, sequencer } = arrival;
  // The console makes a folder as an empty object.
  if (size === 0 && key.endsWith('/')) return;
  // If the object cannot be read, the load that follows fails and says why.
  const { metadata = {} } = (await describeObject(services.s3, arrival).catch(ignoreLoadError)) ?? {};
  const request = metadata[UPLOAD_METADATA.request];
  const isSet = (flag: 'force' | 'recreate'): boolean => metadata[UPLOAD_METADATA[flag]] === 'true';
  if (size === 0 && request === undefined) {
    const later: SplitMessage = { type: 'split', bucket, key, request: sequencer, ifEmpty: true };
    await sendMessage(
      services.sqs,
      services.queueUrl('split'),
      later,
      Math.ceil(EMPTY_GRACE_SECONDS * services.timeScale),
    );
  } else await split(services, { ...arrival, request, force: isSet('force'), recreate: isSet('recreate') }, batchSize);
}

export async function splitOnRequest(services: Services, message: SplitMessage, batchSize: number): Promise<void> {
  const { bucket, key, request, askedAt = '', force = false, recreate = false, ifEmpty = false } = message;
  const object = await describeObject(services.s3, { bucket, key }).catch(async (error: unknown) => {
    ignoreLoadError(error);
    if (!ifEmpty)
      await answer(services, request, { error: `${formatLocation(urlOf(message))}: ${(error as Error).message}` });
  });
  if (!object || (ifEmpty && object.size > 0)) return;
  const job = { ...object, sequencer: request, force, recreate };
  if (ifEmpty) await split(services, { ...job, time: object.modified, request: undefined }, batchSize);
  else
    await split(
      services,
      { ...job, time: await uploadTimeOf(services, object), request, retriedAt: askedAt },
      batchSize,
    );
}

function ignoreLoadError(error: unknown): undefined {
  if (!(error instanceof LoadError)) throw error;
  return undefined;
}

async function split(services: Services, job: Job, batchSize: number): Promise<void> {
  const feed = await chooseFeed(services, job);
  if (!feed) return;
  const etag = bareEtag(job);
  const identity = [job.versionId, etag, job.sequencer].join();
  const load = describeLoad(feed, {
    source: urlOf(job),
    path: job.key,
    identity,
    uploadedAt: job.time,
    batchSize,
    force: job.force,
    recreate: job.recreate,
  });
  services.logAbout(load);
  if (await services.work.get('reports', load.id)) {
    services.log('info', 'The event is a repeat, and the load has been dealt with.');
    return;
  }
  const loadStart = { load, etag, startedAt: new Date().toISOString(), retriedAt: job.retriedAt };
  await services.work.put('loads', load.id, loadStart);
  await services.work.put('pending', load.id, {});
  await answer(services, job.request, { load: load.id });
  services.emit('FilesReceived', 1, { feed: feed.name });

  const closing = await read(services, load, s3Source(services.s3, job, services.timeScale), feed, batchSize);
  if (job.retriedAt !== undefined && closing.type === 'totals') await abandonEarlierAttempts(services, loadStart);
  await sendMessage(services.sqs, services.queueUrl('publish'), { ...closing, load });
}

async function chooseFeed(services: Services, { key, request }: Job): Promise<Feed | undefined> {
  const matching = feedsFor(key, services.feeds);
  const doctor = matching.find(({ name }) => name === DOCTOR_FEED);
  if (doctor || matching.length === 1) return doctor ?? matching[0];
  const globs = (matching.length > 0 ? matching : services.feeds.filter(({ name }) => name !== DOCTOR_FEED)).map(
    ({ name, files }) => `${name} takes ${files.join(' or ')}`,
  );
  const error = `${quote(key)} matches ${matching.length > 0 ? 'several feeds' : 'no feed'}: ${globs.join('; ')}. Rename it, or change \`files\` and deploy.`;
  services.log('error', error, { key });
  services.emit('FilesUnmatched', 1);
  await answer(services, request, { error });
  return undefined;
}

/** A fault in the file is reported once, in the closing message. Any other is thrown, for Lambda to retry. */
async function read(services: Services, load: Load, source: Source, feed: Feed, batchSize: number): Promise<Closing> {
  const giveUpAt = timeAtShare(services, SHARE_OF_TIME);
  function checkTime(): void {
    if (Date.now() > giveUpAt)
      throw new LoadError(
        'The splitter ran out of time. Raise `splitterTimeoutMinutes`, send the data as several files, or use `xmlsluice load`.',
      );
  }
  const closing = await readFile(load, source, feed, { onChunk: checkTime }, async () => {
    const totals = await sendBatches(services, load, source, feed, batchSize, checkTime);
    services.log('info', 'Split', { batches: totals.batches, records: totals.records, bytes: totals.bytes });
    return { type: 'totals', totals };
  });
  if (closing.type === 'totals') return closing;
  const reason = closing.reason.replace(MAKE_ROOM.local, MAKE_ROOM.deployed);
  services.log('error', reason);
  return { ...closing, reason };
}

async function answer(
  { work }: Services,
  request: string | undefined,
  content: { load?: string; error?: string },
): Promise<void> {
  // The id comes from the uploader, and becomes part of a key.
  if (request !== undefined && /^[\w-]{1,64}$/.test(request)) await work.put('answers', request, content);
}
