// From the objects of one load to batches and a closing message.

import type { Load } from '../batch/load-description.ts';
import { LoadError } from '../errors.ts';
import type { Feed } from '../feed/feed.ts';
import { describeLoad, type Upload } from '../load/describe.ts';
import { type Closing, readFile } from '../load/read-file.ts';
import { readRange } from '../source/chunks.ts';
import type { Source } from '../source/source.ts';
import { plural } from '../text.ts';
import { abandonEarlierAttempts } from './earlier-attempts.ts';
import { sendMessage } from './messages.ts';
import { bareEtag, type S3Object, s3Source, urlOf } from './s3-source.ts';
import { sendBatches } from './send-batches.ts';
import { type Services, timeAtShare } from './services.ts';
import type { Answer } from './work-bucket.ts';

export interface Job
  extends Pick<Upload, 'identity' | 'uploadedAt' | 'batchSize' | 'mode' | 'force' | 'recreate' | 'reissue'> {
  feed: Feed;
  /** One, or the files of a delivery. */
  objects: S3Object[];
  /** Someone waits for an answer under each of these ids. */
  requests: (string | undefined)[];
  /** When the retry was asked for, if it is one. */
  retriedAt?: string | undefined;
}

/** The rest of the time is for saying that it has run out. */
const SHARE_OF_TIME = 0.95;
/** What to do when the temporary copy of an inner archive does not fit. */
const MAKE_ROOM = {
  local: 'Free some space, or set TMPDIR.',
  deployed: 'Raise `splitterStorageMB` and deploy, or have the archive sent without another around it.',
};

export function loadOf(services: Services, job: Job): Load {
  const [first] = job.objects;
  return describeLoad(job.feed, { ...job, source: urlOf(first), path: first.key, name: sourceOf(services, job).name });
}

export async function split(services: Services, job: Job): Promise<void> {
  const { feed, retriedAt } = job;
  const load = loadOf(services, job);
  services.logAbout(load);
  if (await services.work.get('reports', load.id)) {
    services.log('info', 'The event is a repeat, and the load has been dealt with.');
    return;
  }
  const loadStart = { load, etag: bareEtag(job.objects[0]), startedAt: new Date().toISOString(), retriedAt };
  await services.work.put('loads', load.id, loadStart);
  await services.work.put('pending', load.id, {});
  for (const request of job.requests) await answer(services, request, { load: load.id });
  services.emit('FilesReceived', 1, { feed: feed.name });

  const closing = await read(services, load, sourceOf(services, job), job);
  if (retriedAt !== undefined && closing.type === 'totals') await abandonEarlierAttempts(services, loadStart);
  await sendMessage(services.sqs, services.queueUrl('publish'), { ...closing, load });
}

function sourceOf({ s3, timeScale }: Services, { objects }: Job): Source {
  const open = (object: S3Object): Source => s3Source(s3, object, timeScale);
  if (objects.length === 1) return open(objects[0]);
  const names = objects.map((object) => open(object).name);
  return {
    name: `${names[0]} and ${plural(names.length - 1, 'more file')}`,
    names,
    size: objects.reduce((sum, { size }) => sum + size, 0),
    // Each reading has a source of its own, so that the blocks of finished files are let go.
    files: objects.map((object, at) => ({
      name: names[at],
      isNamedByUser: true,
      open: () => readRange(open(object), 0, object.size),
    })),
    read: async () => Buffer.alloc(0),
  };
}

/** A fault in the file is reported once, in the closing message. Any other is thrown, for Lambda to retry. */
async function read(services: Services, load: Load, source: Source, { feed, batchSize }: Job): Promise<Closing> {
  const giveUpAt = timeAtShare(services, SHARE_OF_TIME);
  function checkTime(): void {
    if (Date.now() <= giveUpAt) return;
    services.emit('OutOfTime', 1, { stage: 'splitter' });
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

export async function answer(
  { work }: Services,
  request: string | undefined,
  content: Answer,
  suffix = '',
): Promise<void> {
  // The id comes from the uploader, and becomes part of a key.
  if (request !== undefined && /^[\w-]{1,64}$/.test(request)) await work.put('answers', request + suffix, content);
}
