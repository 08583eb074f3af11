// The commands for a deployed stack. They are given no database, only the emulator's address.
import { SendMessageCommand } from '@aws-sdk/client-sqs';
import { describe, expect, test } from 'vitest';
import { orderFeed } from '../faults/feeds.ts';
import { BAD_AMOUNT } from '../faults/model.ts';
import { zipped } from '../faults/random-file.ts';
import { commandsOn, useDeployment } from './deployment.ts';
import { orders } from './orders.ts';

const FEEDS = ['plain', 'forced', 'broken', 'flawed', 'undone', 'dead', 'again', 'synced', 'afresh'];
const stack = useDeployment([...FEEDS.map((name) => orderFeed(name)), orderFeed('early', { serial: '_(\\d+)\\.' })]);

const { command, served } = commandsOn(stack);

describe('upload', () => {
  test('--wait follows a load to its end', async () => {
    const files = { 'plain_a b.zip': await zipped(orders('first').xml) };
    const { code, stdout } = await served(['upload', 'plain_a b.zip', '--stack', '--wait'], files);
    expect([code, stdout]).toEqual([
      0,
      expect.stringContaining('Replaced the tables with plain_a b.zip (feed plain): 8 rows'),
    ]);
    expect(await stack.rows('plain')).toEqual(orders('first').rows);
  });

  test('a repeated file is skipped with exit code 0, unless it is forced', async () => {
    const { xml, rows } = orders('again');
    await stack.load('forced_append_1.xml', xml);
    const args = ['upload', 'any.xml', '--key', 'forced_append_1.xml', '--stack', '--wait', '--json'];
    const repeated = await served(args, { 'any.xml': xml });
    expect([repeated.code, JSON.parse(repeated.stdout)]).toMatchObject([0, [{ state: 'skipped' }]]);
    expect((await served([...args, '--force'], { 'any.xml': xml })).code).toBe(0);
    expect(await stack.rows('forced')).toEqual([...rows, ...rows].sort());
  });

  test('exits with 1 if any file is broken, empty or for no feed, and tells of each', async () => {
    const files = {
      'broken_1.xml': orders('cut').xml.slice(0, -20),
      'broken_2.xml': '',
      'unknown.xml': '<orders/>',
      'broken_3.xml': orders('whole').xml,
    };
    const { code, stdout, stderr } = await served(['upload', ...Object.keys(files), '--stack', '--wait'], files);
    expect(code).toBe(1);
    expect(stderr).toMatch(
      /Failed: broken_1\.xml.*Failed: broken_2\.xml: The file is empty.*Failed: "unknown.xml" matches no feed/s,
    );
    expect(stdout).toContain('Replaced the tables with broken_3.xml');
  });

  test('exits with 1 when the wait runs out, and says what the load waits for', async () => {
    const files = { 'early_merge_2.xml': orders('early').xml };
    const { code, stderr } = await served(
      ['upload', 'early_merge_2.xml', '--stack', '--wait', '--timeout', '1'],
      files,
    );
    expect([code, stderr]).toEqual([1, expect.stringContaining('in time, though it still may')]);
    expect((await command(['status', 'early', '--stack'])).stdout).toMatch(
      /early_merge_2.xml +merge +waiting.*\n.*waits for a full file/,
    );
  });

  test.each([
    [['upload', 'missing.xml', '--stack'], 'missing.xml'],
    [['upload', 'plain_1.xml', '--stack', 'elsewhere.json'], "Cannot read the stack's outputs from elsewhere.json"],
  ])('%j exits with 2, and uploads nothing', async (args, words) => {
    const { code, stderr } = await command(args, { 'plain_1.xml': orders('never').xml });
    expect([code, stderr, stack.events]).toEqual([2, expect.stringContaining(words), []]);
  });
});

test('status and rejects read the work bucket', async () => {
  const bad = `<order id="2"><note>x</note><line amount="${BAD_AMOUNT}"/></order>`;
  await stack.load('flawed_1.xml', orders('x').xml.replace('amount="20"', `amount="${BAD_AMOUNT}"`));
  await stack.splitter.invoke(await stack.put('flawed_2.xml', orders('y').xml));
  const [status, rejects, xml] = await Promise.all([
    command(['status', 'flawed', '--stack', '--json']),
    command(['rejects', 'flawed_1.xml', '--stack', '--json']),
    command(['rejects', 'flawed_1.xml', '--stack', '--xml']),
  ]);
  await stack.drain();
  expect(JSON.parse(status.stdout)).toMatchObject([
    { file: 'flawed_2.xml', state: 'loading' },
    { file: 'flawed_1.xml', state: 'published', records: 4, loaded: 3, rejected: 1 },
  ]);
  expect(JSON.parse(rejects.stdout)).toMatchObject([{ record: 2, line: 3, column: 'lines.amount', xml: bad }]);
  expect(xml.stdout).toContain(bad);
});

test('rollback goes through the queue, and has nothing to go back to a second time', async () => {
  await stack.load('undone_1.xml', orders('good').xml);
  await stack.load('undone_2.xml', orders('bad').xml);
  const first = await served(['rollback', 'undone', '--stack']);
  expect([first.code, first.stdout]).toEqual([
    0,
    expect.stringContaining('back to undone_1.xml, undoing undone_2.xml'),
  ]);
  expect(await stack.states('undone')).toEqual(['published', 'rolled_back']);

  const second = await served(['rollback', 'undone', '--stack']);
  expect([second.code, second.stderr]).toEqual([1, expect.stringContaining('nothing to go back to')]);
  expect(await stack.rows('undone')).toEqual(orders('good').rows);
});

test('changes come back through the work bucket', async () => {
  await stack.load('synced_1.xml', orders('same', [1, 2]).xml);
  await stack.load('synced_2.xml', orders('same', [2, 3]).xml);
  const { code, stdout } = await served(['changes', 'synced', '--stack', '--format', 'jsonl']);
  const changes = stdout.trim().split('\n').map(JSON.parse);
  expect([code, changes.filter(({ table }) => table === 'orders')]).toEqual([
    0,
    [
      { change: 'removed', table: 'orders', before: { id: '1', note: 'same' }, after: null },
      { change: 'added', table: 'orders', before: null, after: { id: '3', note: 'same' } },
    ],
  ]);
  expect(await served(['changes', 'nothing', '--stack'])).toMatchObject({
    stderr: expect.stringContaining('No load has'),
  });
});

test.each([
  ['upload', 'afresh_1.xml'],
  ['retry', 'afresh_1.xml'],
])('%s --recreate makes the tables afresh', async (...args) => {
  const { xml, rows } = orders('afresh');
  await stack.load('afresh_1.xml', xml);
  await stack.database.lines('alter table afresh.orders add mine text');
  expect((await served([...args, '--stack', '--wait', '--recreate'], { 'afresh_1.xml': xml })).code).toBe(0);
  expect(await stack.database.lines("select 1 from pg_attribute where attname = 'mine'")).toEqual([]);
  expect(await stack.rows('afresh')).toEqual(rows);
});

describe('retry', () => {
  test('sends the dead letters of all three queues back', async () => {
    const { sqs } = stack.emulator;
    const { deadLetters } = stack.address;
    const ids = Array.from({ length: 36 }, (_, index) => index);
    await stack.splitter.invoke(await stack.put('dead_append_1.xml', orders('a', ids).xml));
    const expected = { split: 1 };
    for (const queue of ['batch', 'publish']) {
      const bodies = await stack.take(queue);
      for (const MessageBody of bodies)
        await sqs.send(new SendMessageCommand({ QueueUrl: deadLetters[queue], MessageBody }));
      expected[queue] = bodies.length;
    }
    // More than one call can receive.
    expect(expected.batch).toBeGreaterThan(10);

    const event = await stack.put('dead_append_2.xml', orders('b', [99]).xml);
    // The first release's splitter had a failure destination, which wraps the event.
    const MessageBody = JSON.stringify({ requestPayload: event, responsePayload: { errorMessage: 'Refused' } });
    await sqs.send(new SendMessageCommand({ QueueUrl: deadLetters.split, MessageBody }));

    const { code, stdout } = await command(['retry', '--stack', '--json']);
    expect([code, JSON.parse(stdout)]).toEqual([0, expected]);
    await stack.drain();
    expect(await stack.rows('dead')).toEqual([...orders('a', ids).rows, ...orders('b', [99]).rows].sort());
  });

  test('loads one object again, and ends the try that stalled', async () => {
    await stack.splitter.invoke(await stack.put('again_a+b.xml', orders('again').xml));
    await Promise.all([stack.take('batch'), stack.take('publish')]);
    expect((await served(['retry', 's3://test-uploads/again_a+b.xml', '--stack', '--wait'])).code).toBe(0);
    expect(await stack.states('again')).toEqual(['published', 'skipped']);
    expect(await stack.rows('again')).toEqual(orders('again').rows);
  });

  test('exits with 1 for an object that is not there', async () => {
    const { code, stderr } = await served(['retry', 'again_missing.xml', '--stack', '--wait']);
    expect([code, stderr]).toEqual([1, expect.stringContaining('There is no such object')]);
  });
});

describe('load s3://', () => {
  const feed = { name: 'direct', records: '//order', tables: { direct: { columns: { id: '@id' } } } };
  const load = (url) =>
    command(['load', url, '--feed', 'feed.yaml', '--db', stack.database.url], { 'feed.yaml': JSON.stringify(feed) });

  test('reads an object straight into a database', async () => {
    await stack.put('in tray/a+b.zip', await zipped(orders('direct').xml));
    expect((await load('s3://test-uploads/in tray/a+b.zip')).code).toBe(0);
    expect(await stack.database.lines('select id from direct order by id')).toEqual(['1', '2', '3', '4']);
  });

  test('exits with 2 for an object that is not there', async () => {
    const { code, stderr } = await load('s3://test-uploads/missing.zip');
    expect([code, stderr]).toEqual([2, expect.stringContaining('There is no such object')]);
  });
});
