// In some runs the files are not uploaded. The supplier offers them, and the puller fetches them.
import assert from 'node:assert/strict';
import { createHash, randomUUID } from 'node:crypto';
import { ListObjectsV2Command } from '@aws-sdk/client-s3';
import { attendToDeadLetters } from './operator.ts';
import { until } from './until.ts';

const MAX_ROUNDS = 20;

export function meddleWithDownload({ plan }, { body, begin, response }) {
  const half = body.subarray(0, body.length >> 1);
  if (plan.strikes('download broken off')) begin().write(half, () => response.destroy());
  else if (plan.strikes('download stalled')) begin().write(half);
  else if (plan.strikes('download damaged')) begin().end(Buffer.concat([body.subarray(0, -1), Buffer.from('?')]));
  else if (plan.strikes('download refused')) response.writeHead(503).end();
  else if (plan.strikes('download is a login page'))
    response.writeHead(200, { 'content-type': 'text/html' }).end('<!DOCTYPE html><html><title>Log in</title></html>');
  else return false;
  return true;
}

/** Offers the files, and has the puller run until it finds nothing new. */
export async function pullWave(run, files) {
  const { rig, feed, plan, delivery } = run;
  const { emulator, address, supplier, work } = rig;
  const objects = async () => {
    const listing = new ListObjectsV2Command({ Bucket: address.uploadBucket, Prefix: 'xmlsluice-pulled/' });
    return ((await emulator.s3.send(listing)).Contents ?? []).map(({ Key }) => Key);
  };
  const [before, announced] = [new Set(await objects()), []];
  emulator.onCreated(address.uploadBucket, (event) => {
    announced.push(event.Records[0].s3.object.key);
    delivery.addEvent(event);
  });
  for (const file of files) {
    // S3 gives an upload of one part this ETag.
    file.etag = `${createHash('md5').update(Buffer.from(file.etag, 'hex')).digest('hex')}-1`;
    run.files.push(file);
    supplier.files.set(`/${feed}/${file.serial}/${file.key}`, file.body);
  }
  const send = (content) =>
    delivery.addMessage({
      QueueUrl: address.pull.queue,
      MessageBody: JSON.stringify({ version: 1, type: 'pull', feed, ...content }),
    });
  async function settle() {
    await delivery.settle();
    await until("S3's events", async () => (await objects()).length - before.size <= new Set(announced).size);
    await delivery.settle();
    // The time limit of a puller that was killed has passed.
    const state = await work.get('pulls', feed);
    if (state) await work.put('pulls', feed, { ...state, busyUntil: 0 });
  }

  for (let times = plan.strikes('two pulls at once') ? 3 : 1; times > 0; times--) send({});
  for (let round = 0, request; ; round++) {
    assert(round < MAX_ROUNDS, 'The pull never ends.');
    await settle();
    const hadDeadLetters = delivery.deadLetters > 0;
    await attendToDeadLetters(run);
    await settle();
    const { failure } = (await work.get('pulls', feed)) ?? {};
    if (failure) await until('FailingPulls', () => run.log.metric('FailingPulls').includes(1));
    if (delivery.sendPostponed() > 0) continue;
    const answer = request && (await work.get('answers', request));
    if (answer && !answer.failure && answer.handedOver.length === 0 && !hadDeadLetters) break;
    request = randomUUID();
    send({ request });
  }
  for (const { key, wasNeglected } of run.files) {
    const copies = announced.filter((each) => each.endsWith(`/${key}`));
    assert(copies.length <= 1 || wasNeglected, `${key} was uploaded ${copies.length} times.`);
  }
}
