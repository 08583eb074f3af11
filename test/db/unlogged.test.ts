// PostgreSQL empties unlogged tables after a crash, and Aurora keeps them. Neither may change the rows.
import { expect, test } from 'vitest';
import { item, numbered, openShop } from '../support/shop.ts';

const SMALL = { batchSize: 200, concurrency: 1, force: true };
const SIX = numbered(6, (id) => item(id, `item ${id}`));

test.each([
  ['keeps unlogged tables', { empties: false }],
  ['empties them', { empties: true }],
  ['empties them, and the hash set was made logged', { empties: true, isLogged: true }],
])('an edit by hand is undone by the next file, after a crash that %s', async (_, { empties, isLogged }) => {
  const shop = await openShop();
  await shop.load('first.xml', SIX, SMALL);
  const [set] = await shop.lines('select name from xmlsluice.hash_sets');
  if (isLogged) await shop.run(`alter table xmlsluice.${set} set logged`);
  await shop.run("update item set name = 'mine' where id = 3");
  const unlogged = await shop.lines("select oid::regclass from pg_class where relpersistence = 'u' and relkind = 'r'");
  if (empties) await shop.run(`truncate ${unlogged}`);

  await shop.load('second.xml', SIX, SMALL);
  expect(await shop.items()).toEqual(numbered(6, (id) => `${id}|item ${id}`));
  expect(await shop.load('third.xml', SIX, SMALL)).toMatchObject({ unchanged: 6 });
});
