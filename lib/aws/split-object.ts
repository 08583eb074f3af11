// The splitter's work: to find the load that an object belongs to, and split it. It never touches the database.

import { readRejectsMarker } from '../batch/rejects-marker.ts';
import { LoadError } from '../errors.ts';
import type { Feed } from '../feed/feed.ts';
import { feedsFor, serialFor } from '../feed/file-names.ts';
import { isMarker } from '../pull/deliveries.ts';
import { formatLocation, quote } from '../text.ts';
import { DOCTOR_FEED, PULLED_FOLDER, UPLOAD_METADATA, WAITING_SUFFIX } from './contract.ts';
import { uploadTimeOf } from './earlier-attempts.ts';
import { type SplitMessage, sendMessage } from './messages.ts';
import type { PulledDelivery } from './puller/pull-state.ts';
import { bareEtag, describeObject, type S3Object, s3Source, urlOf } from './s3-source.ts';
import type { Services } from './services.ts';
import { answer, type Job, loadOf, split } from './split-job.ts';
import {
  acceptAsItIs,
  includes,
  listDeliveries,
  noteStray,
  obstacleTo,
  type UploadedDelivery,
} from './uploaded-parts.ts';

/** An upload, as S3 announced it. */
export interface Arrival extends S3Object {
  /** Differs between uploads of the same bytes to the same key. */
  sequencer: string;
  time: Date;
}

/** What the uploader of an object, or whoever retries it, has asked for. */
interface Wishes {
  request: string | undefined;
  force: boolean;
  recreate: boolean;
}

type Task = Arrival & Wishes & Pick<Job, 'batchSize' | 'retriedAt'>;

/** Some clients write an empty object first, and its content afterwards. */
const EMPTY_GRACE_SECONDS = 600;

export async function splitArrival(services: Services, arrival: Arrival, batchSize: number): Promise<void> {
  const { bucket, key, size, sequencer } = arrival;
  // The console makes a folder as an empty object.
  if (size === 0 && key.endsWith('/')) return;
  const wishes = await wishesOf(services, arrival);
  if (size === 0 && wishes.request === undefined && !services.feeds.some((feed) => isMarker(feed, key))) {
    const later: SplitMessage = { type: 'split', bucket, key, request: sequencer, ifEmpty: true };
    await sendMessage(
      services.sqs,
      services.queueUrl('split'),
      later,
      Math.ceil(EMPTY_GRACE_SECONDS * services.timeScale),
    );
  } else await route(services, { ...arrival, ...wishes, batchSize });
}

export async function splitOnRequest(services: Services, message: SplitMessage, batchSize: number): Promise<void> {
  const { bucket, key, request, askedAt = '', force = false, recreate = false, ifEmpty = false } = message;
  const object = await describeObject(services.s3, { bucket, key }).catch(async (error: unknown) => {
    ignoreLoadError(error);
    if (!ifEmpty)
      await answer(services, request, { error: `${formatLocation(urlOf(message))}: ${(error as Error).message}` });
  });
  if (!object || (ifEmpty && object.size > 0)) return;
  const task = { ...object, sequencer: request, force, recreate, batchSize };
  if (ifEmpty) await route(services, { ...task, time: object.modified, request: undefined });
  else await route(services, { ...task, time: await uploadTimeOf(services, object), request, retriedAt: askedAt });
}

async function wishesOf({ s3 }: Services, object: S3Object): Promise<Wishes> {
  // If the object cannot be read, the load that follows fails and says why.
  const { metadata = {} } = (await describeObject(s3, object).catch(ignoreLoadError)) ?? {};
  const isSet = (flag: 'force' | 'recreate'): boolean => metadata[UPLOAD_METADATA[flag]] === 'true';
  return { request: metadata[UPLOAD_METADATA.request], force: isSet('force'), recreate: isSet('recreate') };
}

function ignoreLoadError(error: unknown): undefined {
  if (!(error instanceof LoadError)) throw error;
  return undefined;
}

async function route(services: Services, task: Task): Promise<void> {
  const pulled = await pulledDeliveryOf(services, task.key);
  if (pulled) return splitPulled(services, task, pulled);
  const marked = services.feeds.filter((feed) => isMarker(feed, task.key));
  if (marked.length > 0) return splitDeliveries(services, task, marked);
  const feed = await chooseFeed(services, task);
  if (!feed) return;
  if (feed.parts !== undefined && !(await holdsRejects(services, task, feed)))
    return splitDeliveries(services, task, [feed]);
  const identity = [task.versionId, bareEtag(task), task.sequencer].join();
  await split(services, { ...task, feed, objects: [task], identity, uploadedAt: task.time, requests: [task.request] });
}

async function chooseFeed(services: Services, task: Task): Promise<Feed | undefined> {
  const matching = feedsFor(task.key, services.feeds);
  const doctor = matching.find(({ name }) => name === DOCTOR_FEED);
  if (doctor || matching.length === 1) return doctor ?? matching[0];
  const globs = (matching.length > 0 ? matching : services.feeds.filter(({ name }) => name !== DOCTOR_FEED)).map(
    ({ name, files }) => `${name} takes ${files.join(' or ') || 'only what it pulls'}`,
  );
  const problem = `matches ${matching.length > 0 ? 'several feeds' : 'no feed'}: ${globs.join('; ')}`;
  return refuse(services, task, `${problem}. Rename it, or change \`files\` and deploy.`);
}

async function refuse(services: Services, { key, request }: Task, problem: string): Promise<undefined> {
  const error = `${quote(key)} ${problem}`;
  services.log('error', error, { key });
  services.emit('FilesUnmatched', 1);
  await answer(services, request, { error });
  return undefined;
}

async function pulledDeliveryOf({ work }: Services, key: string): Promise<PulledDelivery | undefined> {
  const id = new RegExp(`(?:^|/)${PULLED_FOLDER}[^/]+/([\\w-]+)/[^/]+$`).exec(key)?.[1];
  const delivery = id === undefined ? undefined : await work.get('pulled', id);
  return delivery?.keys.includes(key) ? delivery : undefined;
}

async function splitPulled(services: Services, task: Task, delivery: PulledDelivery): Promise<void> {
  const { keys, request, time, mode, reissue } = delivery;
  // The puller completes a delivery's files in this order.
  if (task.retriedAt === undefined && task.key !== keys.at(-1)) return;
  const feed = services.feeds.find(({ name }) => name === delivery.feed);
  if (!feed) return refuse(services, task, `was pulled for the feed ${delivery.feed}, which is no longer deployed.`);
  const objects: S3Object[] = [];
  for (const key of keys) {
    const object = { bucket: task.bucket, key, size: 1, etag: '' };
    // One that has gone fails the load as it is read.
    objects.push((await describeObject(services.s3, object).catch(ignoreLoadError)) ?? object);
  }
  const identity = task.retriedAt === undefined ? request : task.sequencer;
  // The puller follows a retry too, since that may mend a load that failed.
  const requests = [request, task.request];
  await split(services, { ...task, feed, objects, identity, uploadedAt: new Date(time), requests, mode, reissue });
}

/** A file from `rejects --xml` is loaded by itself. */
async function holdsRejects({ s3, timeScale }: Services, task: Task, feed: Feed): Promise<boolean> {
  if (serialFor(feed, task.key) !== null) return false;
  return (await readRejectsMarker(s3Source(s3, task, timeScale)).catch(ignoreLoadError)) !== undefined;
}

/** A marker with no number can complete several, even of several feeds. */
async function splitDeliveries(services: Services, task: Task, feeds: Feed[]): Promise<void> {
  const deliveries: [Feed, UploadedDelivery][] = [];
  for (const feed of feeds)
    for (const delivery of await listDeliveries(services, feed))
      if (includes(delivery, task.key)) deliveries.push([feed, delivery]);
  if (deliveries.length === 0) {
    const error = `${quote(task.key)} is part of no delivery. Upload a delivery's files before its marker.`;
    services.log('warn', error);
    await answer(services, task.request, { error });
  }
  for (const [feed, delivery] of deliveries) {
    if (task.retriedAt !== undefined) await acceptAsItIs(services, feed, delivery);
    const reason = await obstacleTo(services, feed, delivery, true);
    if (reason === undefined) await splitDelivery(services, task, feed, delivery);
    else if (task.retriedAt !== undefined) await answer(services, task.request, { error: reason });
    else {
      services.log('info', 'Waiting', { key: task.key, reason });
      await noteStray(services, feed, task.key, task.sequencer);
      await answer(services, task.request, { waiting: reason }, WAITING_SUFFIX);
    }
  }
}

async function splitDelivery(services: Services, task: Task, feed: Feed, delivery: UploadedDelivery): Promise<void> {
  const { files: objects, identity, marker } = delivery;
  const uploadedAt = new Date(Math.max(...objects.map(({ modified }) => modified.getTime())));
  const job: Job = { ...task, feed, objects, identity, uploadedAt, requests: [task.request] };
  if (task.retriedAt !== undefined) return split(services, { ...job, identity: identity + task.sequencer });

  // Each file's event may find the delivery complete, and one reading is enough.
  const { trigger } = await services.work.putOnce('claims', `${feed.name}/${identity}`, {
    trigger: task.key + task.sequencer,
  });
  const isMine = trigger === task.key + task.sequencer;
  if (!isMine && task.request === undefined) return;
  const wishes: Wishes[] = [];
  for (const object of objects) wishes.push(await wishesOf(services, object));
  // One file's wish does not speak for the others.
  job.force = wishes.every(({ force }) => force);
  job.recreate = wishes.every(({ recreate }) => recreate);
  if (!isMine) return answer(services, task.request, { load: loadOf(services, job).id });
  if (marker) wishes.push(await wishesOf(services, marker));
  await split(services, { ...job, requests: wishes.map(({ request }) => request) });
}
