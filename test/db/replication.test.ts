// A real logical subscriber, in another database of the same server.
import { expect, onTestFinished, test } from 'vitest';
import { connect, disconnect } from '../../lib/db/connect.ts';
import { migrate } from '../../lib/db/ledger/migrate.ts';
import { createDatabase } from '../support/database.ts';
import { gone, item, openShop, shopFeed } from '../support/shop.ts';

const ROWS = "select 'item', id, name from item union all select 'tag', item_id, label from tag order by 1, 2, 3";

test.each([
  ['sync', 'for table item, tag'],
  ['sync', 'for all tables'],
  ['swap', 'for table item, tag with (publish_via_partition_root)'],
  ['swap', 'for all tables with (publish_via_partition_root)'],
])('%s: a subscriber stays equal through every kind of load and a rollback, %s', async (replaceBy, publication) => {
  const shop = await openShop(shopFeed({ replaceBy, maxRejects: 1 }));
  await shop.load('a.xml', [item(1, 'pen', 'x', 'x'), item(2, 'ink', 'y')]);
  // As the first release left it.
  if (replaceBy === 'swap')
    await shop.run(
      'alter table tag replica identity default; alter table xmlsluice.load_1_1_tag replica identity default',
    );
  const subscriber = await createDatabase();
  await subscriber.sql.unsafe(
    'create table item (id int primary key, name text); create table tag (item_id int, label text)',
  );
  const ledger = await connect(subscriber.url, { purpose: 'test' });
  await migrate(ledger).finally(() => disconnect(ledger));
  await subscriber.sql`delete from xmlsluice.migrations`;

  await shop.run(`create publication shop ${publication}`);
  await shop.run(`select pg_create_logical_replication_slot('${shop.name}', 'pgoutput')`);
  await subscriber.sql.unsafe(
    `create subscription shop connection '${shop.url}' publication shop with (create_slot = false, slot_name = ${shop.name})`,
  );
  onTestFinished(async () => {
    await subscriber.sql`drop subscription shop`;
    await subscriber.drop();
  });
  const expectRows = async (...rows) => {
    expect(await shop.lines(ROWS)).toEqual(rows);
    await expect.poll(() => subscriber.lines(ROWS), { timeout: 60_000 }).toEqual(rows);
  };
  const first = ['item|1|pen', 'item|2|ink', 'tag|1|x', 'tag|1|x', 'tag|2|y'];
  await expectRows(...first);

  await shop.load('b.xml', [item(1, 'biro', 'x'), item(3, 'pad', 'z'), item('bad')]);
  await shop.load('change.xml', [gone(3), item(4, 'nib', 'w')]);
  await shop.load('add.xml', [item(5, 'cap')]);
  await expectRows('item|1|biro', 'item|4|nib', 'item|5|cap', 'tag|1|x', 'tag|4|w');
  await shop.rollBack();
  await expectRows(...first);
});
