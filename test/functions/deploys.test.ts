// A deploy may come in the middle of a load.
import { describe, expect, test } from 'vitest';
import { orderFeed } from '../faults/feeds.ts';
import { useDeployment } from './deployment.ts';
import { orders } from './orders.ts';

const stack = useDeployment([orderFeed('mixed'), orderFeed('copied')]);

describe('a feed that changes during a load', () => {
  const feeds = ['mixed', 'copied'].map((name) => orderFeed(name, { maxRejects: 0 }));

  test('fails it, rather than mix two versions', async () => {
    await stack.load('mixed_1.xml', orders('old').xml);
    await stack.splitter.invoke(await stack.put('mixed_2.xml', orders('new').xml));
    const [first, ...rest] = await stack.take('batch');
    await stack.deliver(stack.loader, [first]);
    await stack.deliver(stack.variant('loader', { feeds }), rest);
    await stack.drain();
    expect((await stack.reports('mixed'))[1]).toMatchObject({
      state: 'failed',
      reason: expect.stringContaining('was changed'),
    });
    expect(await stack.metric('LoadsFailed')).toEqual([1]);
    expect(await stack.rows('mixed')).toEqual(orders('old').rows);
  });

  test('does not hinder a load whose batches have all been copied', async () => {
    await stack.splitter.invoke(await stack.put('copied_1.xml', orders('new').xml));
    await stack.deliver(stack.loader, await stack.take('batch'));
    await stack.deliver(stack.variant('publisher', { feeds }), await stack.take('publish'));
    expect(await stack.rows('copied')).toEqual(orders('new').rows);
  });
});
