import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { orderFeed } from '../faults/feeds.ts';
import { commandsOn, useDeployment } from './deployment.ts';
import { orders } from './orders.ts';

const serial = '_(\\d+)_';
const stack = useDeployment([
  ...['counted', 'sent', 'lacking', 'resent', 'mended'].map((name) => orderFeed(name, { serial, parts: 2 })),
  ...['marked', 'early'].map((name) => orderFeed(name, { serial, parts: `${name}-*.done` })),
]);
const { served } = commandsOn(stack);
const [a, b] = [orders('a', [1, 2]), orders('b', [3, 4])];
const BOTH = [...a.rows, ...b.rows].sort();

async function isAnyIncomplete() {
  await stack.log.ages(() => stack.watchdog.invoke({}));
  return stack.log.metric('OldestDeliverySeconds').at(-1) > 0;
}

test('the files of a delivery are one load, which is read once however many events find it complete', async () => {
  const events = [await stack.put('counted_1_a.xml', a.xml), await stack.put('counted_1_b.xml', b.xml)];
  await Promise.all(events.map((event) => stack.splitter.invoke(event)));
  const closings = await stack.take('publish');
  expect(closings).toHaveLength(1);
  await stack.drain();
  await stack.deliver(stack.publisher, closings);
  expect(await stack.reports('counted')).toMatchObject([
    { file: 'counted_1_a.xml and 1 more file', state: 'published' },
  ]);
  expect(await stack.rows('counted')).toEqual(BOTH);
});

test('`upload --wait` follows a delivery, and `retry` of one file loads all of it', async () => {
  const files = { 'sent_1_a.xml': a.xml, 'sent_1_b.xml': b.xml };
  const { code, stdout } = await served(['upload', ...Object.keys(files), '--wait', '--json'], files);
  expect([code, JSON.parse(stdout)]).toMatchObject([0, [{ state: 'published', loaded: 4 }]]);
  const retry = await served(['retry', 'sent_1_b.xml', '--force', '--wait', '--json']);
  expect(JSON.parse(retry.stdout)).toMatchObject([{ state: 'published', loaded: 4 }]);
});

test('a delivery that is not complete loads nothing, and is watched until a newer one replaces it', async () => {
  await stack.load('lacking_1_a.xml', a.xml);
  expect([await stack.reports('lacking'), await isAnyIncomplete()]).toEqual([[], true]);
  expect(await served(['retry', 'lacking_1_a.xml', '--wait'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('waits until it has 2'),
  });
  await stack.load('lacking_2_a.xml', a.xml);
  await stack.load('lacking_2_b.xml', b.xml);
  expect([await stack.rows('lacking'), await isAnyIncomplete()]).toEqual([BOTH, false]);
});

test('a delivery that is sent again file by file never goes live half new', async () => {
  await stack.put('resent_1_a.xml', orders('cut', [1, 2]).xml.slice(0, -20));
  await stack.load('resent_1_b.xml', orders('stale', [3, 4]).xml);
  await stack.load('resent_1_a.xml', a.xml);
  expect([await stack.states('resent'), await isAnyIncomplete()]).toEqual([['failed'], true]);
  await stack.load('resent_1_b.xml', b.xml);
  expect([await stack.rows('resent'), await isAnyIncomplete()]).toEqual([BOTH, false]);
});

test('`retry` loads a delivery of which only the bad file was sent again', async () => {
  await stack.put('mended_1_a.xml', a.xml.slice(0, -20));
  await stack.load('mended_1_b.xml', b.xml);
  await stack.load('mended_1_a.xml', a.xml);
  await stack.remote.retryObject('mended_1_a.xml', false);
  await stack.drain();
  expect([await stack.rows('mended'), await isAnyIncomplete()]).toEqual([BOTH, false]);
});

test("an empty marker completes a delivery, even if its event overtakes a file's", async () => {
  await stack.load('marked_1_a.xml', a.xml);
  const late = await stack.put('marked_1_b.xml', b.xml);
  await stack.load('marked-1.done', '');
  await stack.splitter.invoke(late);
  await stack.drain();
  expect([await stack.states('marked'), await stack.rows('marked')]).toEqual([['published'], BOTH]);
  expect(await isAnyIncomplete()).toBe(false);
});

test('a file that comes after its marker is not passed over in silence', async () => {
  await stack.put('early_1_a.xml', a.xml.slice(0, -20));
  await stack.load('early-1.done', '');
  await stack.load('early_1_a.xml', a.xml);
  await stack.load('early_1_b.xml', b.xml);
  expect([await stack.states('early'), await isAnyIncomplete()]).toEqual([['failed'], true]);

  // S3 gives times to the second.
  await sleep(1000);
  await stack.load('early-1.done', '');
  expect([await stack.rows('early'), await isAnyIncomplete()]).toEqual([BOTH, false]);
});
