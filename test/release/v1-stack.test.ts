// A stack that is upgraded in the middle of a load: its queues and its work bucket carry on.
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { readFeed } from '../../lib/feed/read.ts';
import { orderFeed } from '../faults/feeds.ts';
import { useDeployment } from '../functions/deployment.ts';
import { orders } from '../functions/orders.ts';
import { item, shopXml } from '../support/shop.ts';
import { v1 } from './fixtures.ts';

describe('with its database, queues and work bucket', () => {
  const stack = useDeployment(['shop', 'stock'].map((name) => readFeed(v1.path(`${name}.yaml`))));

  test('its documents are read, its unfinished load ends, and its waiting one is applied', async () => {
    await v1.run('database.sql', stack.database.url);
    for (const [key, document] of Object.entries(v1.json('work-bucket.json')))
      await stack.work.putBytes(key, JSON.stringify(document));
    expect(await stack.states('shop')).toEqual(['published', 'published', 'waiting']);
    expect(await stack.states('stock')).toEqual(['published', 'rolled_back', 'loading']);
    const followed = await stack.remote.follow('upload-1', { deadline: 0 });
    expect(followed).toMatchObject({ file: 'shop_full_2.xml', rejected: 1 });
    const rejects = [];
    for await (const page of stack.remote.rejectPages(followed.id)) rejects.push(...page.rejects);
    expect(rejects).toMatchObject([{ line: 5, context: '<shop>', xml: expect.stringContaining('&maker; nib') }]);

    const { batch, publish } = v1.json('queues.json');
    await stack.deliver(stack.loader, batch);
    await stack.deliver(stack.publisher, publish);
    expect(await stack.database.lines('select * from bin order by 1')).toEqual(['A|2.50', 'B|3', 'C|4']);

    await stack.watchdog.invoke({});
    expect(await stack.work.list('pending')).toHaveLength(1);
    await stack.load('shop_change_3.xml', shopXml([item(5, 'clip')]));
    expect(await stack.database.lines('select * from item order by 1')).toEqual(['1|quill', '5|clip']);
    expect(await stack.states('shop')).toEqual(Array(4).fill('published'));
  });
});

describe('a queued message of type', () => {
  const stack = useDeployment([{ ...orderFeed('stored'), fingerprint: 'stored' }]);
  const body = (name) => v1.text(`messages/${name}.json`);
  const reportAfter = async (name) => {
    await stack.deliver(stack.publisher, [body(name)]);
    return stack.work.get('reports', JSON.parse(body(name)).load.id);
  };

  test('batch, batch by key, totals, split and rollback', async () => {
    const packed = readFileSync(v1.path('messages/batch-by-key.br'));
    await stack.work.putBytes(JSON.parse(body('batch-by-key')).key, packed);
    await stack.deliver(stack.loader, [body('batch'), body('batch-by-key')]);
    expect(await reportAfter('totals')).toMatchObject({ state: 'published', records: 4 });
    expect(await stack.rows('stored')).toEqual(orders('stored').rows);

    await stack.put('stored_2.xml', orders('next').xml);
    await stack.deliver(stack.splitter, [body('split')]);
    await stack.drain();
    expect(await stack.rows('stored')).toEqual(orders('next').rows);

    await stack.deliver(stack.publisher, [body('rollback')]);
    expect(await stack.rows('stored')).toEqual(orders('stored').rows);
  });

  test.each(['unreadable', 'abandon'])('%s', async (name) => {
    expect(await reportAfter(name)).toMatchObject({ state: 'failed', reason: JSON.parse(body(name)).reason });
  });

  test('batch, from a later release, goes back to its queue', async () => {
    const later = JSON.stringify({ ...JSON.parse(body('batch')), version: 99 });
    await expect(stack.deliver(stack.loader, [later])).rejects.toThrow('version 99, and this release reads');
  });
});
