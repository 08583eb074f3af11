// Messages that come early, late or twice must not change which file wins.
import { describe, expect, test } from 'vitest';
import { sendMessage } from '../../lib/aws/messages.ts';
import { orderFeed } from '../faults/feeds.ts';
import { rowsAfter } from '../faults/model.ts';
import { useDeployment } from './deployment.ts';
import { orders } from './orders.ts';

const FEEDS = ['totals', 'flip', 'rivals', 'place', 'digest', 'undo', 'late'];
const stack = useDeployment([...FEEDS.map((name) => orderFeed(name)), orderFeed('early', { serial: '_(\\d+)\\.' })]);

/** Splits a file whose messages are then lost. */
async function stall(key, xml) {
  await stack.splitter.invoke(await stack.put(key, xml));
  return { batches: await stack.take('batch'), totals: await stack.take('publish') };
}

test('an early update waits, says for what, and is applied when its turn comes', async () => {
  const files = [orders('full'), orders('second', [2, 5], 'merge'), orders('third', [2, 3], 'merge')];
  await stack.load('early_merge_3.xml', files[2].xml);
  expect(await stack.reports('early')).toMatchObject([
    { state: 'waiting', reason: expect.stringContaining('full file') },
  ]);

  await stack.load('early_1.xml', files[0].xml);
  expect((await stack.reports('early'))[0]).toMatchObject({
    state: 'waiting',
    reason: expect.stringContaining('serial 2'),
  });
  expect(await stack.rows('early')).toEqual(files[0].rows);

  await stack.load('early_merge_2.xml', files[1].xml);
  expect(await stack.states('early')).toEqual(['published', 'published', 'published']);
  expect(await stack.rows('early')).toEqual(rowsAfter(files));
});

test('totals that come before their batches go back to the queue', async () => {
  const { batches, totals } = await stall('totals_1.xml', orders('all').xml);
  await stack.deliver(stack.loader, batches.slice(1));
  await expect(stack.deliver(stack.publisher, totals)).rejects.toThrow('1 of 2 batches');
  await stack.deliver(stack.loader, batches);
  await stack.deliver(stack.publisher, totals);
  expect(await stack.rows('totals')).toEqual(orders('all').rows);
});

test('a late file does not overwrite a newer one that was skipped for being live already', async () => {
  await stack.load('flip_monday.xml', orders('usual').xml);
  const late = await stack.put('flip_tuesday.xml', orders('holiday').xml);
  await stack.load('flip_wednesday.xml', orders('usual').xml);
  await stack.splitter.invoke(late);
  await stack.drain();
  expect(await stack.rows('flip')).toEqual(orders('usual').rows);
  expect((await stack.reports('flip'))[1]).toMatchObject({ reason: expect.stringContaining('flip_wednesday.xml') });

  await stack.load('flip_thursday.xml', orders('holiday').xml);
  expect(await stack.rows('flip')).toEqual(orders('holiday').rows);
});

describe('retrying an object', () => {
  test('twice does not make each retry end the other', async () => {
    await stall('rivals_1.xml', orders('once').xml);
    for (const _ of [1, 2]) await stack.remote.retryObject('rivals_1.xml', false);
    const requests = await stack.take('split');
    await stack.deliver(stack.splitter, [...requests, ...requests]);
    const closing = await stack.take('publish');
    await stack.deliver(
      stack.publisher,
      closing.filter((body) => JSON.parse(body).type === 'abandon'),
    );
    await stack.deliver(stack.loader, await stack.take('batch'));
    await stack.deliver(stack.publisher, closing);
    expect(await stack.states('rivals')).toEqual(['published', 'skipped', 'skipped']);
    expect(await stack.rows('rivals')).toEqual(orders('once').rows);
  });

  test('keeps its place after a file that came while it was being uploaded', async () => {
    const events = [
      await stack.put('place_a.xml', orders('older').xml),
      await stack.put('place_b.xml', orders('newer').xml),
    ];
    // As for long multipart uploads, the events come well after the objects' own times.
    for (const [index, { Records }] of events.entries())
      Records[0].eventTime = new Date(Date.now() + (index + 1) * 60_000).toISOString();
    await stack.splitter.invoke(events[0]);
    await stack.drain();
    await stack.splitter.invoke(events[1]);
    await Promise.all([stack.take('batch'), stack.take('publish')]);

    await stack.remote.retryObject('place_b.xml', false);
    await stack.drain();
    expect(await stack.rows('place')).toEqual(orders('newer').rows);
  });

  test('does not append it twice, though the first try was entered in the ledger without its digest', async () => {
    const { batches, totals } = await stall('digest_append_1.xml', orders('once').xml);
    // What a publisher leaves if it dies between entering an abandoned load and ending it.
    await stack.deliver(stack.loader, batches.slice(0, 1));
    await stack.database.sql`update xmlsluice.loads set digest = null where feed = 'digest'`;
    await stack.deliver(stack.loader, batches);
    await stack.deliver(stack.publisher, totals);

    await stack.remote.retryObject('digest_append_1.xml', false);
    await stack.drain();
    expect(await stack.rows('digest')).toEqual(orders('once').rows);
  });
});

describe('a rollback', () => {
  async function ask(feed) {
    await stack.load(`${feed}_1.xml`, orders('good').xml);
    await stack.load(`${feed}_2.xml`, orders('bad').xml);
    const [{ now }] = await stack.database.sql`select now() + interval '1 ms' as now`;
    const message = { type: 'rollback', feed, request: feed, askedAt: now.toISOString() };
    await sendMessage(stack.emulator.sqs, stack.address.queues.publish, message);
    return (await stack.take('publish'))[0];
  }

  test('that comes twice undoes one load, even if its answer was lost', async () => {
    const request = await ask('undo');
    stack.meddle = (call) => call.method === 'PUT' && call.refuse(400);
    await expect(stack.deliver(stack.publisher, [request])).rejects.toThrow();
    stack.meddle = undefined;
    expect(await stack.rows('undo')).toEqual(orders('good').rows);

    await stack.load('undo_3.xml', orders('fixed').xml);
    await stack.deliver(stack.publisher, [request]);
    expect(await stack.rows('undo')).toEqual(orders('fixed').rows);
    expect(await stack.work.get('answers', 'undo')).toMatchObject({ rollback: { undone: ['undo_2.xml'] } });
  });

  test('that comes late does not undo the file that fixed the fault', async () => {
    const request = await ask('late');
    await stack.load('late_3.xml', orders('fixed').xml);
    await stack.deliver(stack.publisher, [request]);
    expect(await stack.rows('late')).toEqual(orders('fixed').rows);
    expect((await stack.work.get('answers', 'late')).error).toContain('late_3.xml was published after');
  });
});
