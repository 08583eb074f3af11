import { randomUUID } from 'node:crypto';
import { expect, onTestFinished, test } from 'vitest';
import { client, EMPTY } from '../support/database.ts';
import { item, openShop, shopFeed, WAYS } from '../support/shop.ts';

async function addRole(shop, grants) {
  const name = `role_${randomUUID().slice(0, 8)}`;
  await shop.run(`create role ${name} login password 'secret'; ${grants.replaceAll('ROLE', name)}`);
  const url = Object.assign(new URL(shop.url), { username: name, password: 'secret' }).href;
  const sql = client(url);
  onTestFinished(() => sql.end());
  return { name, url, sql };
}

test('a policy that could hide rows from the loader fails the load, and one that shows all rows does not', async () => {
  const shop = await openShop(undefined, EMPTY);
  const { name, url } = await addRole(
    shop,
    `grant create on database ${shop.name} to ROLE; grant create on schema public to ROLE`,
  );
  await shop.load('a.xml', [item(1, 'public'), item(2, 'secret')], { db: url });
  await shop.run(
    "alter table item enable row level security, force row level security; create policy some_rows on item using (name <> 'secret')",
  );
  for (const file of ['b.xml', 'change.xml'])
    expect((await shop.load(file, [item(3)], { db: url })).reason).toContain(
      `create policy xmlsluice on "public"."item" to ${name} using (true)`,
    );

  await shop.run(`create policy xmlsluice on item to ${name} using (true)`);
  await shop.load('b.xml', [item(3)], { db: url });
  expect(await shop.items()).toEqual(['3|item 3']);
  await shop.run('create policy narrow on item as restrictive for delete using (id <> 3)');
  expect((await shop.load('c.xml', [item(4)], { db: url })).reason).toContain(
    'Row security on public.item could hide rows',
  );
});

test.each(WAYS)('%s: a role that may read everything finds no hidden row in any copy', async (replaceBy) => {
  const shop = await openShop(shopFeed({ replaceBy, maxRejects: 1, serial: '-(\\d+)' }));
  const { sql } = await addRole(shop, 'grant pg_read_all_data to ROLE');
  await shop.load('full-1.xml', [item(1, 'secret 1')]);
  await shop.run("alter table item enable row level security; create policy open on item using (name !~ 'secret')");
  await shop.load('full-2.xml', [item(1, 'secret 2', 'plain'), item('x', 'secret 3'), item(2, 'open')]);
  await shop.load('change-3.xml', [item(1, 'secret 4', 'plainer')]);
  await shop.load('change-5.xml', [item(1, 'secret 5')]);

  const dump = async (reader) => {
    const tables = await shop.lines(
      "select oid::regclass from pg_class where relnamespace = 'xmlsluice'::regnamespace and relkind in ('r', 'v')",
    );
    return JSON.stringify(await Promise.all([...tables, 'item'].map((table) => reader.unsafe(`table ${table}`))));
  };
  expect(new Set((await dump(shop.sql)).match(/secret \d/g)).size).toBeGreaterThan(3);
  expect(await dump(sql)).not.toContain('secret');
  expect(await sql`select distinct "table" from xmlsluice.changes`).toEqual([{ table: 'tag' }]);
  expect(await sql`select name from item`).toEqual([{ name: 'open' }]);
});

test('the view of changes shows a role only the tables that it may read', async () => {
  const shop = await openShop();
  for (const name of ['old', 'new']) await shop.load('a.xml', [item(1, name, name)]);
  const { sql } = await addRole(
    shop,
    'grant usage on schema xmlsluice to ROLE; grant select on xmlsluice.changes, item to ROLE',
  );
  expect(await sql`select "table", after from xmlsluice.changes`).toEqual([
    { table: 'item', after: { id: 1, name: 'new' } },
  ]);
});
