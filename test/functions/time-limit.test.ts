// Statements that take longer than a function has. Each test has a feed of its own, so that they can wait together.
import { randomUUID } from 'node:crypto';
import { beforeAll, expect, test } from 'vitest';
import { orderFeed } from '../faults/feeds.ts';
import { until } from '../faults/until.ts';
import { useDeployment } from './deployment.ts';
import { orders } from './orders.ts';

const stack = useDeployment([
  ...['slow', 'undone', 'crashed', 'batched'].map((name) => orderFeed(name)),
  orderFeed('held', { key: ['id'], expect: { maxRemoved: 1 } }),
  ...['built', 'endless'].map((name) => orderFeed(name, { replaceBy: 'swap' })),
]);
const [old, next] = [orders('old'), orders('new', [1, 2, 3])];

/** A function with seven seconds, none of which go on its cold start. */
async function hurried(stage = 'publisher') {
  const lambda = stack.variant(stage, { timeoutMs: 7000 });
  await lambda.invoke({ Records: [] });
  return lambda;
}

const run = (query) => stack.database.lines(query);
const stalled = (feed) =>
  run(
    `select pid from pg_stat_activity where datname = current_database() and wait_event = 'PgSleep' and query ~ '${feed}'`,
  );
const slowDown = (feed) =>
  run(`create trigger stall after update or delete on ${feed}.orders for each row execute function stall()`);
const message = (content) => JSON.stringify({ version: 1, ...content });

let turn = Promise.resolve();
/** The queues are shared, so only one test at a time may use them. */
function alone(work) {
  turn = turn.catch(() => {}).then(work);
  return turn;
}

/** Returns the closing message of a file whose batches are loaded. */
async function stage(key, xml) {
  await stack.splitter.invoke(await stack.put(key, xml));
  await stack.deliver(stack.loader, await stack.take('batch'));
  return (await stack.take('publish'))[0];
}

/** A step that began late, as on a busy machine, is given another delivery. */
async function deliverUntilDone(body) {
  const publisher = await hurried();
  for (let deliveries = 0; ; deliveries++) {
    const error = await stack.deliver(publisher, [body]).catch((failure) => failure);
    if (!error) return;
    if (deliveries === 5) throw error;
  }
}

beforeAll(() =>
  run(`
    create function stall() returns trigger language plpgsql as 'begin perform pg_sleep(600); return null; end';
    create table gates (feed text);
    create function gated(feed text, value text) returns text immutable language plpgsql as $$
      begin while public.is_closed(feed) loop perform pg_sleep(0.05); end loop; return value; end $$;
    create function is_closed(name text) returns boolean volatile language sql
      as 'select exists (select from public.gates where feed = name)'`),
);

test.concurrent('a sync that outlasts the publisher fails, leaves no statement, and lets the next file load', async () => {
  const closing = await alone(async () => {
    await stack.load('slow_1.xml', old.xml);
    await slowDown('slow');
    const first = await stage('slow_2.xml', next.xml);
    await stack.splitter.invoke(await stack.put('slow_append_3.xml', orders('more', [9]).xml));
    await stack.drain();
    return first;
  });
  expect(await stack.states('slow')).toEqual(['published', 'loading', 'waiting']);
  await deliverUntilDone(closing);
  expect(await stack.reports('slow')).toMatchObject([
    {},
    { state: 'failed', reason: expect.stringMatching(/ran out of time.*`publisherTimeoutMinutes`/) },
    { state: 'published' },
  ]);
  expect(await stalled('slow')).toEqual([]);
  expect(await stack.rows('slow')).toEqual([...old.rows, ...orders('more', [9]).rows].sort());
});

test.concurrent('an approved load that is too slow is held again, and a slow rollback is refused', async () => {
  await alone(async () => {
    for (const [key, { xml }] of Object.entries({
      held_1: old,
      held_2: orders('new', [1]),
      undone_1: old,
      undone_2: next,
    }))
      await stack.load(`${key}.xml`, xml);
    for (const feed of ['held', 'undone']) await slowDown(feed);
  });
  const [{ id }, request] = [(await stack.reports('held'))[1], randomUUID()];
  await Promise.all([
    deliverUntilDone(message({ type: 'verdict', verdict: 'approve', id, feed: 'held', request: randomUUID() })),
    deliverUntilDone(message({ type: 'rollback', feed: 'undone', request, askedAt: new Date(Date.now() + 1000) })),
  ]);
  expect(await stack.work.reportOf(id)).toMatchObject({
    state: 'held',
    reason: expect.stringMatching(/approved.*ran out of time/),
  });
  expect((await stack.work.get('answers', request)).error).toMatch(/ran out of time.*rollback --db/);
  expect([await stack.rows('held'), await stack.rows('undone')]).toEqual([old.rows, next.rows]);
});

test.concurrent('the server ends the statement of a publisher that crashed, and its load can be abandoned', async () => {
  const closing = await alone(async () => {
    await stack.load('crashed_1.xml', old.xml);
    await slowDown('crashed');
    return stage('crashed_2.xml', next.xml);
  });
  const publisher = await hurried();
  const delivery = stack.deliver(publisher, [closing]).catch(() => {});
  await until('the statement', async () => (await stalled('crashed')).length > 0);
  await Promise.all([publisher.stop(), delivery]);
  await until('its end', async () => (await stalled('crashed')).length === 0);

  await deliverUntilDone(
    message({ type: 'abandon', load: JSON.parse(closing).load, state: 'failed', reason: 'Too old.' }),
  );
  expect((await stack.reports('crashed'))[1]).toMatchObject({ state: 'failed', reason: 'Too old.' });
});

test.concurrent('a batch that is too slow twice fails its load, even while another batch still runs', async () => {
  const [[first, second], closings] = await alone(async () => {
    await stack.load('batched_1.xml', old.xml);
    await run("alter table batched.orders add check (public.gated('batched', note) <> '')");
    await stack.splitter.invoke(await stack.put('batched_2.xml', orders('new').xml));
    return [await stack.take('batch'), await stack.take('publish')];
  });
  await run("insert into gates values ('batched')");
  const other = stack.deliver(stack.loader, [second]);
  const loader = await hurried('loader');
  const deliver = (count) =>
    loader.invoke({ Records: [{ body: first, attributes: { ApproximateReceiveCount: String(count) } }] });
  await expect(deliver(1)).rejects.toThrow('ran out of time');
  await deliver(2);
  await run("delete from gates where feed = 'batched'");
  await other;
  await alone(async () => {
    await stack.deliver(stack.publisher, closings);
    await stack.load('batched_3.xml', next.xml);
  });
  expect(await stack.reports('batched')).toMatchObject([
    {},
    { state: 'failed', reason: expect.stringMatching(/loader ran out of time.*`batchSize`/) },
    { state: 'published' },
  ]);
  expect(await stack.rows('batched')).toEqual(next.rows);
});

/** Leaves the server building an index for the feed's second file, with no publisher. */
async function outlastWithIndex(feed) {
  const closing = await alone(async () => {
    await stack.load(`${feed}_1.xml`, old.xml);
    await run(`create index on ${feed}.orders (public.gated('${feed}', note)); insert into gates values ('${feed}')`);
    return stage(`${feed}_2.xml`, next.xml);
  });
  await expect(stack.deliver(await hurried(), [closing])).rejects.toThrow('still building an index');
  return closing;
}

test.concurrent('an index build goes on after its invocation, for the next delivery to use', async () => {
  const closing = await outlastWithIndex('built');
  const isOlderThanLimit =
    "select from pg_stat_activity where query ~* '^create index.*built' and state = 'active' and now() - query_start > '7.5 s'";
  await until('the build to outlast the limit', async () => (await run(isOlderThanLimit)).length > 0);
  await run("delete from gates where feed = 'built'");
  await deliverUntilDone(closing);
  expect(await stack.rows('built')).toEqual(next.rows);
});

test.concurrent('to abandon a load stops its index build, and frees the feed', async () => {
  const { load } = JSON.parse(await outlastWithIndex('endless'));
  await deliverUntilDone(message({ type: 'abandon', load, state: 'failed', reason: 'Too old.' }));
  expect([await stack.states('endless'), await stalled('endless')]).toEqual([['published', 'failed'], []]);
  expect(await stack.rows('endless')).toEqual(old.rows);
});
