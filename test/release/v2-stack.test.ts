// A stack of the second release is upgraded in the middle of a sync that skips records.
import { describe, expect, test } from 'vitest';
import { readFeed } from '../../lib/feed/read.ts';
import { useDeployment } from '../functions/deployment.ts';
import { item, shopXml } from '../support/shop.ts';
import { v2 } from './fixtures.ts';

const FEEDS = ['shop', 'stock', 'log', 'prices', 'atlas'].map((name) => readFeed(v2.path(`${name}.yaml`)));
const STOCK_1 = ['A|1', 'B|2', 'C|3', 'D|4', 'E|5', 'F|6', 'G|7', 'H|8', 'I|9'];
const STOCK_2 = ['A|1', 'B|2.50', 'C|3', 'D|4', 'F|6', 'G|7', 'H|80', 'I|9', 'J|10'];
const NOW = { deadline: 0 };

async function restore({ database, work }) {
  for (const script of ['database.sql', 'signatures.sql']) await v2.run(script, database.url);
  for (const [key, document] of Object.entries(v2.json('work-bucket.json')))
    await work.putBytes(key, JSON.stringify(document));
  for (const [key, packed] of Object.entries(v2.json('kept-batches.json')))
    await work.putBytes(key, Buffer.from(packed, 'base64'));
}

async function finishLoad(stack) {
  const { batch, publish } = v2.json('queues.json');
  await stack.deliver(stack.loader, batch);
  await stack.deliver(stack.variant('publisher', { timeoutMs: 100_000 }), publish);
  expect(await stack.database.lines('table bin order by 1')).toEqual(STOCK_2);
  return stack.remote.follow('upload-2', NOW);
}

describe('with its database, queues and work bucket', () => {
  const stack = useDeployment(FEEDS);
  const rows = (table) => stack.database.lines(`table ${table} order by 1`);
  const answerTo = async (name, target = stack.publisher) => {
    await stack.deliver(target, [v2.text(`messages/${name}.json`)]);
    return stack.remote.answerTo(v2.json(`messages/${name}.json`).request, NOW);
  };

  test('its documents are read', async () => {
    await restore(stack);
    expect(await stack.states('shop')).toEqual(['published', 'published', 'published', 'waiting']);
    expect(await stack.states('stock')).toEqual(['published', 'rolled_back', 'published', 'loading']);
    const followed = await stack.remote.follow('upload-1', NOW);
    expect(followed).toMatchObject({ file: 'shop_full_2.xml', rejected: 1 });
    const rejects = [];
    for await (const page of stack.remote.rejectPages(followed.id)) rejects.push(...page.rejects);
    expect(rejects).toMatchObject([{ line: 7, context: '<shop>', xml: item('x9', 'nib', 'gold') }]);
  });

  test('its unfinished load ends, and can be rolled back', async () => {
    expect(await rows('bin')).toEqual(STOCK_1);
    // A release that raises MAPPING_VERSION gives up the old hashes, and then skips fewer.
    expect(await finishLoad(stack)).toMatchObject({
      state: 'published',
      unchanged: 6,
      tables: [{ rows: 9, added: 1, changed: 2, removed: 1 }],
    });
    const rollback = { ...v2.json('messages/rollback.json'), feed: 'stock', request: 'stock', askedAt: '2999-01-01' };
    await stack.deliver(stack.publisher, [JSON.stringify(rollback)]);
    expect(await rows('bin')).toEqual(STOCK_1);
  });

  test('its waiting update is applied in its turn', async () => {
    await stack.load('shop_change_4.xml', shopXml([item(3, 'card')]));
    expect(await stack.database.lines('select name from item order by id')).toEqual([
      'biro',
      'quill',
      'card',
      'clip',
      'tape',
      'chalk',
    ]);
    expect(await stack.states('shop')).toEqual(Array(5).fill('published'));
    await stack.watchdog.invoke({});
    expect(await stack.work.list('pending')).toEqual([]);
  });

  test('its queued requests are answered', async () => {
    const { changePages } = await answerTo('changes');
    const { changes } = await stack.remote.answerTo(`${changePages.prefix}0`, NOW);
    expect(changes).toMatchObject({ file: 'prices_2.xml', table: 'price', columns: ['sku', 'amount'] });
    expect(changes.changes).toContainEqual({ before: ['"tea"', '2.50'], after: ['"tea"', '2.75'] });

    expect(await answerTo('rollback')).toMatchObject({ rollback: { restored: 'prices_1.xml' } });
    expect(await rows('price')).toEqual(['1|tea|2.50|top', '2|jam|3.00|low', '3|milk|1.10|new']);

    await stack.database.sql.unsafe('create schema xmlsluice_doctor');
    await answerTo('doctor');
    expect(await stack.database.lines("select to_regnamespace('xmlsluice_doctor')")).toEqual(['NULL']);

    // The message asks for --recreate, which takes the user's column away.
    await stack.database.sql.unsafe('alter table atlas.town add mine text');
    await stack.put('atlas_3.xml', '<atlas><town id="4" name="Diss"/></atlas>');
    await answerTo('split', stack.splitter);
    await stack.drain();
    expect(await rows('atlas.town')).toEqual(['4|Diss']);
  });
});

describe('if a record that it skipped has been edited since', () => {
  const stack = useDeployment(FEEDS);

  test('its unfinished load is staged again from the kept batches', async () => {
    await restore(stack);
    await stack.database.sql.unsafe("update bin set amount = 100 where code = 'A'");
    expect(await finishLoad(stack)).toMatchObject({ state: 'published', tables: [{ changed: 3 }] });
  });
});
