import { ListObjectsV2Command } from '@aws-sdk/client-s3';
import { afterAll, beforeEach, expect, test } from 'vitest';
import { startDumpSite } from '../faults/dump-site.ts';
import { orderFeed } from '../faults/feeds.ts';
import { rowsAfter } from '../faults/model.ts';
import { until } from '../faults/until.ts';
import { PASSWORD, sshKey, startFtp, startSftp } from '../support/file-servers.ts';
import { commandsOn, useDeployment } from './deployment.ts';
import { orders } from './orders.ts';

const MB = 1024 * 1024;
const supplier = await startDumpSite();
const pulledFeed = (name, settings) =>
  orderFeed(name, {
    source: { url: `${supplier.url}/${name}/`, find: '*.xml', checksum: '{name}.sha256' },
    ...settings,
  });
const stack = useDeployment([
  ...['ordered', 'raced', 'long', 'hopeless', 'broken', 'asked', 'absent', 'crashed', 'locked'].map((name) =>
    pulledFeed(name),
  ),
  pulledFeed('checked', { expect: { filled: { note: '100%' } } }),
  pulledFeed('parted', { serial: '^(\\d+)', parts: 2 }),
  orderFeed('greedy', { files: '*.xml' }),
]);
const { served } = commandsOn(stack);

beforeEach(() => Object.assign(supplier, { downloads: [], meddle: undefined, canResume: true }));
afterAll(() => supplier.stop());

const offer = (path, { xml }) => supplier.files.set(path, xml);
const onSchedule = (feed) => JSON.stringify({ version: 1, type: 'pull', feed });
const pull = (feed, puller = stack.puller) => stack.deliver(puller, [onSchedule(feed)]);
/** Those that the puller has sent itself, which have a delay. */
const nextMessages = () => until('a message', () => stack.take('pull').then((bodies) => bodies.length > 0 && bodies));
const watch = () => stack.log.ages(() => stack.watchdog.invoke({}));

async function uploaded(feed) {
  const listing = new ListObjectsV2Command({ Bucket: stack.address.uploadBucket, Prefix: `xmlsluice-pulled/${feed}/` });
  return ((await stack.emulator.s3.send(listing)).Contents ?? []).map(({ Key }) => Key.split('/').at(-1)).sort();
}

async function loadUploads(count) {
  await until("S3's events", () => stack.events.length >= count);
  await stack.drain();
}

test('files with no serial load in their order, and into their feed whatever `files` says', async () => {
  const [full, update] = [orders('full'), orders('update', [2, 9], 'merge')];
  offer('/ordered/1.xml', full);
  offer('/ordered/2_merge_.xml', update);
  await pull('ordered');
  expect(await uploaded('ordered')).toEqual(['1.xml']);
  await loadUploads(1);
  await stack.deliver(stack.puller, await nextMessages());
  await loadUploads(1);
  expect(await stack.rows('ordered')).toEqual(rowsAfter([full, update]));

  await pull('ordered');
  expect([await uploaded('ordered'), supplier.downloads.length]).toEqual([['1.xml', '2_merge_.xml'], 2]);
});

test('runs that overlap upload a file once', async () => {
  offer('/raced/1.xml', orders('full'));
  const waiting = [];
  // Each has read that the feed is free before any has taken it.
  stack.meddle = async ({ method, key }) => {
    if (method === 'PUT' && key === 'pulls/raced.json' && waiting.length < 3) {
      waiting.push(key);
      await until('the other runs', () => waiting.length === 3);
    }
  };
  await Promise.all([pull('raced'), pull('raced'), pull('raced')]);
  await loadUploads(1);
  expect([await uploaded('raced'), supplier.downloads.length]).toEqual([['1.xml'], 1]);
});

test('a run that dies as it completes an upload is finished by the next, which downloads nothing', async () => {
  offer('/crashed/1.xml', orders('full'));
  stack.meddle = async (call) => {
    if (call.method !== 'POST' || !call.key.endsWith('1.xml') || supplier.downloads.length === 0) return false;
    const answer = await call.forward();
    if (answer.body.includes('CompleteMultipartUploadResult')) call.refuse(400);
    else call.reply(answer);
    return true;
  };
  await expect(pull('crashed')).rejects.toThrow();
  stack.meddle = undefined;
  await pull('crashed');
  await loadUploads(1);
  expect([await uploaded('crashed'), supplier.downloads.length]).toEqual([['1.xml'], 1]);
  expect(await stack.states('crashed')).toEqual(['published']);
});

test('a run that fails and cannot give its feed back is not forgotten when its message comes again', async () => {
  offer('/locked/1.xml', orders('full'));
  let writes = 0;
  stack.meddle = (call) => {
    const isRefused = call.method === 'PUT' && call.key === 'pulls/locked.json' && writes++ > 0;
    if (isRefused) call.refuse(403);
    return isRefused;
  };
  await expect(pull('locked')).rejects.toThrow();
  stack.meddle = undefined;
  await stack.puller.invoke({
    Records: [{ body: onSchedule('locked'), attributes: { ApproximateReceiveCount: '2' } }],
  });
  const later = await nextMessages();
  await stack.work.put('pulls', 'locked', { ...(await stack.work.get('pulls', 'locked')), busyUntil: Date.now() });
  await stack.deliver(stack.puller, later);
  await loadUploads(1);
  expect([await uploaded('locked'), await stack.states('locked')]).toEqual([['1.xml'], ['published']]);
});

/** Sends the first 9 MB of a long file, and then nothing until the puller's time is up. */
async function runOutOfTime(feed) {
  const file = orders('long');
  offer(`/${feed}/1.xml`, { xml: file.xml.replace('</order>', `</order>${' '.repeat(10 * MB)}`) });
  supplier.meddle = ({ body, begin, offset }) => {
    if (offset === 0) begin().write(body.subarray(0, 9 * MB));
    return offset === 0;
  };
  // A busy machine needs longer for the first part.
  for (let timeoutMs = 2000; ; timeoutMs *= 2) {
    const puller = stack.variant('puller', { timeoutMs, timeScale: 1 });
    await puller.invoke({ Records: [] });
    await pull(feed, puller);
    if ((await stack.work.get('pulls', feed)).uploads.length > 0) return { file, puller };
  }
}

test('a download that outlasts an invocation goes on in the next, from its last part', async () => {
  const { file } = await runOutOfTime('long');
  expect(await uploaded('long')).toEqual([]);
  await stack.deliver(stack.puller, await nextMessages());
  expect(Math.floor(supplier.downloads.at(-1).offset / MB)).toBe(8);
  await loadUploads(1);
  expect(await stack.rows('long')).toEqual(file.rows);
});

test('one that cannot be resumed fails, and keeps its alarm on until a pull succeeds', async () => {
  supplier.canResume = false;
  const { puller } = await runOutOfTime('hopeless');
  await stack.deliver(puller, await nextMessages());
  expect((await stack.work.get('pulls', 'hopeless')).failure).toContain('cannot resume');
  await watch();
  expect(stack.log.metric('FailingPulls').slice(-2)).toEqual([1, 1]);

  supplier.meddle = undefined;
  offer('/hopeless/1.xml', orders('short'));
  await pull('hopeless');
  await loadUploads(1);
  await watch();
  expect(stack.log.metric('FailingPulls').at(-1)).toBe(0);
});

test('a file that failed holds the updates back, and is not uploaded again until it changes', async () => {
  const [full, update] = [orders('full'), orders('update', [9], 'merge')];
  offer('/broken/1.xml', { xml: full.xml.slice(0, -20) });
  await pull('broken');
  await loadUploads(1);
  offer('/broken/2_merge_.xml', update);
  await pull('broken');
  expect((await stack.work.get('pulls', 'broken')).failure).toContain('waits for 1.xml, which failed to load');
  expect(await uploaded('broken')).toEqual(['1.xml']);

  offer('/broken/1.xml', full);
  for (let step = 0; step < 2; step++) {
    await stack.deliver(stack.puller, await nextMessages());
    await loadUploads(1);
  }
  expect(await stack.rows('broken')).toEqual(rowsAfter([full, update]));
});

test("a supplier's delivery is one load once it is complete, and a part that is replaced loads it again", async () => {
  const [a, b, mended] = [orders('a', [1, 2]), orders('b', [3]), orders('mended', [3, 4])];
  offer('/parted/7_a.xml', a);
  for (let times = 0; times < 2; times++) await pull('parted');
  await watch();
  expect([await uploaded('parted'), stack.log.metric('OldestDeliverySeconds')[0] > 0]).toEqual([[], true]);

  for (const second of [b, mended]) {
    offer('/parted/7_b.xml', second);
    await pull('parted');
    await loadUploads(2);
    expect(await stack.rows('parted')).toEqual([...a.rows, ...second.rows].sort());
  }
  expect(await stack.states('parted')).toEqual(['published', 'published']);
});

test('the bundled puller speaks SFTP and FTP', async () => {
  const [files, hostKey] = [{ '/a.xml': orders('full').xml }, sshKey()];
  const login = { user: 'ann', password: PASSWORD };
  const feeds = [
    orderFeed('sftp', {
      source: { url: `${(await startSftp(files, [hostKey])).url}/a.xml`, hostKey: hostKey.public, ...login },
    }),
    orderFeed('ftp', { source: { url: `${(await startFtp(files)).url}/a.xml`, ...login } }),
  ];
  const puller = stack.variant('puller', { feeds, timeScale: 1 });
  for (const { name } of feeds) await pull(name, puller);
  expect([await uploaded('sftp'), await uploaded('ftp')]).toEqual([['a.xml'], ['a.xml']]);
  await until("S3's events", () => stack.events.length === 2);
  stack.events.length = 0;
});

test('`pull --stack` lists, pulls and follows, and gives a failure with exit 1', async () => {
  offer('/asked/1.xml', orders('full'));
  expect((await served(['pull', 'asked', '--stack', '--dry-run'])).stdout).toContain('Would get 1.xml');
  const { code, stdout } = await served(['pull', 'asked', '--stack', '--wait', '--json']);
  expect([code, JSON.parse(stdout)]).toMatchObject([0, [{ file: '1.xml', state: 'published' }]]);
  expect(await served(['pull', 'asked', 'absent', '--stack'])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/Nothing new for the feed asked.*Failed: .*\/absent\//s),
  });
  expect(await served(['pull', 'greedy', '--stack'])).toMatchObject({ code: 2 });
});

test('`pull --stack` does not take a held file for a loaded one', async () => {
  offer('/checked/1.xml', orders(''));
  await served(['pull', 'checked', '--stack', '--wait']);
  expect(await served(['pull', 'checked', '--stack'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('1.xml was pulled, but is held'),
  });
  expect(await uploaded('checked')).toEqual(['1.xml']);
});
