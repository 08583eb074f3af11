import { randomBytes } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { orderFeed } from '../faults/feeds.ts';
import { zipped } from '../faults/random-file.ts';
import { until } from '../faults/until.ts';
import { zip } from '../support/archives.ts';
import { useDeployment } from './deployment.ts';
import { orders } from './orders.ts';

const FEEDS = ['keys', 'filled', 'empty', 'bodies', 'overwritten', 'large', 'slow', 'twice', 'nested'];
const stack = useDeployment([...FEEDS.map((name) => orderFeed(name)), orderFeed('rival', { files: 'keys_rival*' })]);

const isRead = (call) => call.bucket === stack.address.uploadBucket && call.range !== undefined;

/** Longer than the blocks that are fetched at once. */
function longXml({ xml }) {
  return xml.replace('</order>', `</order>${'<!-- padding -->'.padEnd(1024).repeat(9 * 1024)}`);
}

async function expectNothingQueued() {
  expect([await stack.take('split'), await stack.take('batch'), await stack.take('publish')]).toEqual([[], [], []]);
}

describe('events', () => {
  test.each(['keys_a b.zip', 'keys_a+b.zip', 'in tray/keys_100% é&=?#%20.zip'])('finds the key %s', async (key) => {
    const file = orders(encodeURIComponent(key));
    await stack.load(key, await zipped(file.xml));
    expect(await stack.rows('keys')).toEqual(file.rows);
    expect((await stack.reports('keys')).at(-1)).toMatchObject({
      state: 'published',
      source: `s3://test-uploads/${key}`,
    });
  });

  test("S3's test event, a removal and a new folder ask for no work", async () => {
    const removal = await stack.put('keys_removed.xml', orders('removed').xml);
    removal.Records[0].eventName = 'ObjectRemoved:Delete';
    const folder = await stack.put('keys_folder', '');
    folder.Records[0].s3.object.key += '/';
    const calls = [];
    stack.meddle = (call) => void calls.push(call);
    for (const event of [{ Service: 'Amazon S3', Event: 's3:TestEvent', Bucket: 'test-uploads' }, removal, folder])
      await stack.splitter.invoke(event);
    expect(calls).toEqual([]);
  });

  test.each([
    ['unknown.xml', 'matches no feed'],
    ['keys_rival.xml', 'matches several feeds'],
  ])('%s raises FilesUnmatched', async (key, words) => {
    await stack.splitter.invoke(await stack.put(key, orders('lost').xml));
    expect(await stack.metric('FilesUnmatched')).toEqual([1]);
    await until('the reason', () => stack.log.lines.some((line) => line.includes(words)));
    await expectNothingQueued();
  });

  test('content under a key that ends in a slash is not dropped in silence', async () => {
    const event = await stack.put('unknown', orders('lost').xml);
    event.Records[0].s3.object.key += '/';
    await stack.splitter.invoke(event);
    expect(await stack.metric('FilesUnmatched')).toEqual([1]);
  });

  test('an event that comes again after its load has ended sends nothing', async () => {
    const event = await stack.put('twice_append_1.xml', orders('once').xml);
    await stack.splitter.invoke(event);
    await stack.drain();
    await stack.splitter.invoke(event);
    await expectNothingQueued();
    expect(await stack.rows('twice')).toEqual(orders('once').rows);
  });
});

describe('an empty object', () => {
  async function secondLook(event) {
    await stack.splitter.invoke(event);
    return until('the delayed message', async () => (await stack.take('split'))[0]);
  }

  test('that is filled later raises no alarm, and loads once', async () => {
    const later = await secondLook(await stack.put('filled_1.xml', ''));
    await stack.load('filled_1.xml', orders('filled').xml);
    await stack.deliver(stack.splitter, [later]);
    await expectNothingQueued();
    expect(await stack.states('filled')).toEqual(['published']);
    expect(await stack.rows('filled')).toEqual(orders('filled').rows);
  });

  test('that stays empty fails', async () => {
    await stack.deliver(stack.splitter, [await secondLook(await stack.put('empty_1.xml', ''))]);
    await stack.drain();
    expect(await stack.reports('empty')).toMatchObject([
      { state: 'failed', reason: expect.stringContaining('is empty') },
    ]);
    expect(await stack.metric('LoadsFailed')).toEqual([1]);
  });
});

describe('reading', () => {
  test.each(['breakOff', 'stall', 'never answer'])('fetches a later range again after a %s', async (fault) => {
    const file = orders(fault);
    let struck = 0;
    stack.meddle = async (call) => {
      if (!isRead(call) || call.range.startsWith('bytes=0-') || struck++ > 0) return false;
      call[fault]?.(await call.forward());
      return true;
    };
    await stack.load('bodies_1.xml', longXml(file));
    expect(struck).toBeGreaterThan(1);
    expect(await stack.rows('bodies')).toEqual(file.rows);
  });

  test('never joins the start of one object to the end of the one that overwrote it', async () => {
    const event = await stack.put('overwritten_1.xml', longXml(orders('old')));
    let overwriting = null;
    stack.meddle = async (call) => {
      if (!isRead(call) || call.range.startsWith('bytes=0-')) return;
      overwriting ??= stack.put('overwritten_1.xml', longXml(orders('new')));
      await overwriting;
    };
    await stack.splitter.invoke(event);
    await stack.drain();
    expect(await stack.reports('overwritten')).toMatchObject([
      { state: 'failed', reason: expect.stringContaining('It was overwritten') },
    ]);

    await stack.splitter.invoke(await overwriting);
    await stack.drain();
    expect(await stack.rows('overwritten')).toEqual(orders('new').rows);
  });

  test('a splitter that runs out of time says so once, and is not retried', async () => {
    await stack.variant('splitter', { timeoutMs: 0 }).invoke(await stack.put('slow_1.xml', orders('slow').xml));
    await stack.drain();
    expect(await stack.reports('slow')).toMatchObject([
      { state: 'failed', reason: expect.stringContaining('The splitter ran out of time') },
    ]);
    expect(await stack.metric('OutOfTime')).toEqual([1]);
    expect(await stack.metric('LoadsFailed')).toEqual([1]);
  });
});

test('a batch too large for its message goes by the work bucket, even if that body breaks off and stalls', async () => {
  const file = orders(randomBytes(1_200_000).toString('base64'), [1]);
  await stack.splitter.invoke(await stack.put('large_1.xml', file.xml));
  const batches = await stack.take('batch');
  expect(batches.map((body) => JSON.parse(body).key)).toEqual([expect.stringMatching(/^batches\/\w+\/0$/)]);

  const faults = ['breakOff', 'stall'];
  stack.meddle = async (call) => {
    if (!call.key.startsWith('batches/') || faults.length === 0) return false;
    call[faults.shift()](await call.forward());
    return true;
  };
  await stack.deliver(stack.loader, batches);
  await stack.drain();
  expect(faults).toEqual([]);
  expect(await stack.rows('large')).toEqual(file.rows);
});

test('an inner archive that the temporary storage cannot hold fails the load, and names the setting', async () => {
  const fullDisk = `import fs from 'node:fs'; import { syncBuiltinESMExports } from 'node:module';
    fs.promises.writeFile = async () => { throw Object.assign(new Error('full'), { code: 'ENOSPC' }); };
    syncBuiltinESMExports();`;
  const NODE_OPTIONS = `--import=data:text/javascript,${encodeURIComponent(fullDisk)}`;
  const inner = zip([{ name: 'a.xml', content: orders('new').xml.padEnd(17 * 1024 * 1024), method: 0 }]);
  const event = await stack.put('nested_1.zip', zip([{ name: 'inner.zip', content: inner }]));
  await stack.variant('splitter', { settings: { NODE_OPTIONS } }).invoke(event);
  await stack.drain();
  expect(await stack.reports('nested')).toMatchObject([
    { state: 'failed', reason: expect.stringContaining('Raise `splitterStorageMB`') },
  ]);
});
