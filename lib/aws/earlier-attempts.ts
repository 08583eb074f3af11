// What the retry of an object takes from the loads of it that went before.
import { sendMessage } from './messages.ts';
import { bareEtag, type ObjectInfo, urlOf } from './s3-source.ts';
import type { Services } from './services.ts';
import type { LoadStart } from './work-bucket.ts';

/** An object's own time is rounded to the second. */
const ROUNDING_MS = 1000;
/** The first try is among the first loads after the upload, if there was one. */
const MAX_LOOKUPS = 100;

/**
 * When S3 announced the object, so that a retry keeps its place among the feed's files. The object's own time is only
 * a fallback: for a multipart upload it tells of the start, which may lie before the whole of an older file's upload.
 */
export async function uploadTimeOf({ work }: Services, object: ObjectInfo): Promise<Date> {
  const earliest = object.modified.getTime() - ROUNDING_MS;
  const since = (await work.list('loads')).filter(({ written }) => written >= earliest);
  for (const { id } of since.sort((a, b) => a.written - b.written).slice(0, MAX_LOOKUPS)) {
    const loadStart = await work.get('loads', id);
    const isSame = loadStart?.load.source === urlOf(object) && loadStart.etag === bareEtag(object);
    if (isSame && Date.parse(loadStart.load.uploadedAt) >= earliest) return new Date(loadStart.load.uploadedAt);
  }
  return object.modified;
}

/** A stalled load of the same object would keep its alarm on long after the retry has succeeded. */
export async function abandonEarlierAttempts(services: Services, retry: LoadStart): Promise<void> {
  const reason = `It was started again as the load ${retry.load.id}.`;
  for (const { id } of await services.work.list('pending')) {
    const other = await services.work.get('loads', id);
    if (other?.load.source !== retry.load.source || other.etag !== retry.etag || !isEarlier(other, retry)) continue;
    const { load } = other;
    await sendMessage(services.sqs, services.queueUrl('publish'), { type: 'abandon', load, state: 'skipped', reason });
  }
}

/** Judged by nothing that a redelivery changes, or two retries could each end the other. */
function isEarlier(other: LoadStart, retry: LoadStart): boolean {
  const rankOf = ({ retriedAt, load }: LoadStart): string => `${retriedAt} ${load.id}`;
  return other.retriedAt === undefined || rankOf(other) < rankOf(retry);
}
