// Finds the deliveries among a feed's uploads. It goes by a listing of the bucket, since events come in any order: a
// marker's may overtake that of its last file.
import { createHash } from 'node:crypto';
import { paginateListObjectsV2 } from '@aws-sdk/client-s3';
import type { Feed } from '../feed/feed.ts';
import { feedsFor } from '../feed/file-names.ts';
import { isFullFile } from '../feed/modes.ts';
import { type Group, groupDeliveries, isMarker } from '../pull/deliveries.ts';
import { listSome, printable } from '../text.ts';
import { PULLED_FOLDER } from './contract.ts';
import { bareEtag, type S3Object } from './s3-source.ts';
import type { Services } from './services.ts';
import type { WorkBucket } from './work-bucket.ts';

type Uploaded = S3Object & { path: string; modified: Date };

export interface UploadedDelivery extends Group<Uploaded> {
  /** The newest of its markers. */
  marker: Uploaded | undefined;
  /** Names these very versions of its files. */
  identity: string;
}

export async function listDeliveries({ s3, uploads }: Services, feed: Feed): Promise<UploadedDelivery[]> {
  const { bucket, prefix } = uploads();
  const found: Uploaded[] = [];
  for await (const { Contents = [] } of paginateListObjectsV2({ client: s3 }, { Bucket: bucket, Prefix: prefix })) {
    for (const { Key: key = '', Size: size = 0, ETag: etag = '', LastModified: modified = new Date() } of Contents) {
      if (key.endsWith('/') || key.startsWith(prefix + PULLED_FOLDER)) continue;
      if (isMarker(feed, key) || feedsFor(key, [feed]).length > 0)
        found.push({ bucket, key, path: key, size, etag, modified });
    }
  }
  const markers = found.filter(({ key }) => isMarker(feed, key)).sort((a, b) => +b.modified - +a.modified);
  return groupDeliveries(feed, found).map((group) => {
    const marks = (marker: Uploaded): boolean =>
      groupDeliveries(feed, [...group.files, marker])[0].state === 'complete';
    const marker = group.state === 'complete' ? markers.find(marks) : undefined;
    return { ...group, marker, identity: identityOf(group.files) };
  });
}

export function includes({ files, marker }: UploadedDelivery, key: string): boolean {
  return marker?.key === key || files.some((file) => file.key === key);
}

/**
 * Why a delivery cannot be loaded, if it cannot. A marker stands for the files that were there when it was first seen,
 * so one that comes too early cannot quietly cut a delivery short. With no marker, each file stands for the complete
 * delivery that it was first seen in, so one that is sent again cannot go live half new. `seals` makes this such a first sight.
 */
export async function obstacleTo(
  { work }: Services,
  feed: Feed,
  delivery: UploadedDelivery,
  seals: boolean,
): Promise<string | undefined> {
  const { reason, serial, mode, files, marker, identity } = delivery;
  if (reason !== undefined) return reason;
  if (!marker) return obstacleAmongFiles(work, feed, delivery, seals);
  const changed = `Delivery ${serial} has changed since its marker came. Once it is whole, upload ${printable(marker.key)} again.`;
  if (files.some(({ modified }) => modified > marker.modified)) return changed;
  const id = `${feed.name}/${serial}-${mode}-${identityOf([marker])}`;
  const seal = seals ? await work.putOnce('seals', id, { identity }) : await work.get('seals', id);
  return seal && seal.identity !== identity ? changed : undefined;
}

async function obstacleAmongFiles(
  work: WorkBucket,
  feed: Feed,
  { serial, files, identity }: UploadedDelivery,
  seals: boolean,
): Promise<string | undefined> {
  const unsealed: Uploaded[] = [];
  const old: string[] = [];
  for (const file of files) {
    const seal = await work.get('seals', sealIdOf(feed, file));
    if (!seal) unsealed.push(file);
    else if (seal.identity !== identity) old.push(file.key);
  }
  if (old.length > 0)
    return (
      `Delivery ${serial} has been sent again in part, and waits for a new ${printable(listSome(old, 5))}. ` +
      `To load it as it is, run \`xmlsluice retry\` with one of its keys.`
    );
  if (seals) for (const file of unsealed) await work.putOnce('seals', sealIdOf(feed, file), { identity });
  return undefined;
}

/** Takes the old and new files of a complete delivery with no marker as belonging together. */
export async function acceptAsItIs({ work }: Services, feed: Feed, delivery: UploadedDelivery): Promise<void> {
  const { state, marker, files, identity } = delivery;
  if (state !== 'complete' || marker) return;
  for (const file of files) await work.put('seals', sealIdOf(feed, file), { identity });
}

function sealIdOf(feed: Feed, file: Uploaded): string {
  return `${feed.name}/${identityOf([file])}`;
}

/** Has the watchdog look after an upload that is not yet part of a load. */
export async function noteStray({ work }: Services, feed: Feed, key: string, sequencer: string): Promise<void> {
  await work.put('strays', `${feed.name}/${hashOf([key, sequencer])}`, { key });
}

/** For how long each such upload has waited, in milliseconds. It forgets those that need not wait any more. */
export async function watchStrays(services: Services, feed: Feed): Promise<number[]> {
  const { work, log } = services;
  const strays = await work.list('strays', `${feed.name}/`);
  const deliveries = strays.length > 0 ? await listDeliveries(services, feed) : [];
  const ages: number[] = [];
  for (const { id, written } of strays) {
    const { key = '' } = (await work.get('strays', id)) ?? {};
    const delivery = deliveries.find((each) => includes(each, key));
    const reason = delivery && !isObsolete(delivery, deliveries) && (await obstacleTo(services, feed, delivery, false));
    if (!reason) {
      await work.delete('strays', id);
      continue;
    }
    log('warn', 'Incomplete delivery', { feed: feed.name, key, reason });
    ages.push(Date.now() - written);
  }
  return ages;
}

function isObsolete({ serial }: UploadedDelivery, all: UploadedDelivery[]): boolean {
  return all.some(
    (other) => other.state === 'complete' && isFullFile(other.mode) && (other.serial ?? -1) > (serial ?? Infinity),
  );
}

function identityOf(objects: Uploaded[]): string {
  return hashOf(objects.map((object) => [object.key, bareEtag(object), object.modified]));
}

function hashOf(value: unknown): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, 20);
}
