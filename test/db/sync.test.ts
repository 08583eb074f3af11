import fc from 'fast-check';
import { expect, test } from 'vitest';
import { runs } from '../support/seeded.ts';
import { AUDIT, gone, item, numbered, openShop, shopFeed } from '../support/shop.ts';

const kindOf = (shop) => shop.lines("select relkind from pg_class where oid = 'item'::regclass");
const writes = ({ tables }) => tables.map(({ added, changed, removed }) => [added, changed, removed]);

test('a new table is an ordinary one, with the usual index names and the default grants of its schema', async () => {
  const shop = await openShop();
  await shop.run('alter default privileges in schema public grant select on tables to public');
  await shop.load('a.xml', [item(1)]);
  expect(await kindOf(shop)).toEqual(['r']);
  expect(await shop.lines("select indexname from pg_indexes where schemaname = 'public' order by 1")).toEqual([
    'item_pkey',
    'tag_item_id_idx',
  ]);
  expect(
    await shop.lines(
      "select has_table_privilege('public', oid, 'select'), reloptions, relpersistence from pg_class where oid = 'item'::regclass",
    ),
  ).toEqual(['t|NULL|p']);
});

test.each([undefined, 'swap'])(
  'only the rows that differ are written, in a table made with replaceBy %s',
  async (replaceBy) => {
    const shop = await openShop(shopFeed({ replaceBy }));
    await shop.load('a.xml', [item(1, 'pen', 'a', 'a', 'b'), item(2, 'ink', 'c'), item(3, 'pad')]);
    await shop.run(AUDIT);
    const versions =
      "select xmin, ctid from item where id = 1 union all select xmin, ctid from tag where label in ('b', 'c') order by 2";
    const before = await shop.lines(versions);

    shop.useFeed(shopFeed({ replaceBy: 'sync' }));
    const report = await shop.load('b.xml', [item(4, 'nib', 'a'), item(2, 'red ink', 'c'), item(1, 'pen', 'b', 'a')]);
    expect([writes(report), report.warnings]).toEqual([
      [
        [1, 1, 1],
        [1, 0, 1],
      ],
      [],
    ]);
    expect(await shop.lines(versions)).toEqual(before);
    expect(await shop.lines('select * from audit order by 1')).toEqual(['DELETE 3', 'INSERT 4', 'UPDATE 2']);
    expect(await shop.tags()).toEqual(['1|a', '1|b', '2|c', '4|a']);
    expect(await shop.spareTables()).toEqual([]);
  },
);

test('without replaceBy, tables stay the kind that they were made as', async () => {
  const shop = await openShop(shopFeed({ replaceBy: 'swap' }));
  await shop.load('a.xml', [item(1)]);
  shop.useFeed(shopFeed());
  expect(writes(await shop.load('b.xml', [item(1), item(2)]))[0]).toEqual([2, 0, 1]);
  expect(await kindOf(shop)).toEqual(['p']);
});

test('values that are equal but spelt differently are changes, and types with no equality are compared too', async () => {
  const columns = {
    price: { path: '@price', type: 'numeric' },
    body: { path: 'b', type: 'xml' },
    ratio: { path: '@ratio', type: 'double precision' },
  };
  const tables = { keyed: { columns: { id: '@id', ...columns }, key: ['id'] }, loose: { columns } };
  const shop = await openShop({ name: 'shop', records: '//item', tables });
  const file = (price, body, ratio) => [
    `<item id="1" price="${price}"/>`,
    `<item id="2"><b>${body}</b></item>`,
    `<item id="3" ratio="${ratio}"/>`,
    '<item id="4" price="NaN" ratio="NaN"/>',
  ];
  await shop.load('a.xml', file('1.0', 'x', '0'));
  const [keyed, loose] = writes(await shop.load('b.xml', file('1.00', 'y', '-0')));
  expect([keyed, loose[0] + loose[1]]).toEqual([[0, 3, 0], 3]);
  const rows = () => shop.lines('select price, body, ratio from loose order by 1, 3');
  expect(await rows()).toEqual(['1.00|NULL|NULL', 'NaN|NULL|NaN', 'NULL|NULL|-0', 'NULL|<b>y</b>|NULL']);
  await shop.rollBack();
  expect(await rows()).toEqual(['1.0|NULL|NULL', 'NaN|NULL|NaN', 'NULL|NULL|0', 'NULL|<b>x</b>|NULL']);
});

test('a repeated key fails a sync, even if both copies equal the live row', async () => {
  const shop = await openShop();
  await shop.load('a.xml', [item(1)]);
  expect((await shop.load('b.xml', [item(1), item(1)])).reason).toContain(
    'The key (id) of item is repeated: (1) 2 times',
  );
});

test('a key can be added, changed and given up', async () => {
  const shop = await openShop(shopFeed({}, { key: undefined }));
  await shop.load('a.xml', [item(1, 'pen'), item(1, 'ink')]);
  for (const [key, items, rows] of [
    [['id'], [item(1, 'pen'), item(2, 'pen')], ['1|pen', '2|pen']],
    [['name'], [item(1, 'pen'), item(1, 'ink')], ['1|ink', '1|pen']],
    [undefined, [item(1, 'pen'), item(1, 'pen')], ['1|pen', '1|pen']],
  ]) {
    shop.useFeed(shopFeed({}, { key }));
    expect(await shop.load('b.xml', items)).toMatchObject({ state: 'published' });
    expect((await shop.items()).sort()).toEqual(rows);
  }
});

test('a trigger that skips or alters rows fails the load', async () => {
  const shop = await openShop();
  await shop.load('a.xml', [item(1, 'pen', 'A')]);
  await shop.run(`
    create function shout() returns trigger language plpgsql as
      $$ begin new.label = upper(new.label); return case when new.label <> 'SKIP' then new end; end $$;
    create trigger shout before insert on tag for each row execute function shout()`);
  for (const [label, fault] of [
    ['skip', 'tag would lack 1 row that it should have, such as (1,skip). The cause may be the trigger shout'],
    ['b', 'such as (1,b), and have 1 row that it should not, such as (1,B)'],
  ])
    expect((await shop.load('b.xml', [item(1, 'pen', 'A', label)])).reason).toContain(fault);
  expect(await shop.tags()).toEqual(['1|A']);
  expect(await shop.load('b.xml', [item(1, 'pen', 'A', 'B')])).toMatchObject({ state: 'published', warnings: [] });
});

test('a sync that rewrites most of a large table says that a swap would be faster', async () => {
  const shop = await openShop();
  const file = (changed) => numbered(100_000, (id) => item(id, id <= changed ? 'new' : 'old'));
  await shop.load('a.xml', file(0));
  const advice = async (changed) =>
    (await shop.load('b.xml', file(changed))).warnings.filter((text) => text.includes('swap'));
  expect(await advice(10)).toEqual([]);
  expect(await advice(60_000)).toEqual([expect.stringMatching(/rewrote 59,990 rows.*`replaceBy: swap`.*--recreate/)]);
});

test('any run of full files, merges, edits by hand and rollbacks leaves the rows that a model gives', async () => {
  const record = fc.record({
    id: fc.nat(5),
    name: fc.constantFrom('a', 'b', ''),
    tags: fc.array(fc.constantFrom('x', 'y'), { maxLength: 3 }),
    isGone: fc.boolean(),
  });
  const records = fc.uniqueArray(record, { minLength: 1, selector: ({ id }) => id });
  const step = fc.record({ kind: fc.constantFrom('full', 'full', 'merge', 'rollback', 'edit'), records });
  const shop = await openShop();
  const rowsOf = (live) => [
    live.map(({ id, name }) => `${id}|${name}`).sort(),
    live.flatMap(({ id, tags }) => tags.map((tag) => `${id}|${tag}`)).sort(),
  ];
  const xmlOf = ({ id, name, tags }) => item(id, name, ...tags);
  let live = [{ id: 0, name: 'a', tags: [] }];
  let previous;
  await shop.load('first.xml', live.map(xmlOf));

  for (const { kind, records } of fc.sample(step, { seed: 11, numRuns: runs(60) })) {
    const others = live.filter(({ id }) => !records.some((other) => other.id === id));
    if (kind === 'edit') {
      // The full file that follows at once must undo the edit, and its rollback must bring the edit back.
      const [{ id, name }] = records;
      await shop.run(
        `insert into item values (${id}, '${name}') on conflict (id) do update set name = '${name}'; insert into tag values (${id}, 'y')`,
      );
      const tags = [...(live.find((each) => each.id === id)?.tags ?? []), 'y'];
      previous = [...live.filter((each) => each.id !== id), { id, name, tags }];
      await shop.load('same.xml', live.map(xmlOf).concat(item(99)), { force: true });
      await shop.load('change.xml', [gone(99)], { force: true });
    } else if (kind === 'full') {
      await shop.load('full.xml', records.map(xmlOf), { force: true });
      [previous, live] = [live, records];
    } else if (kind === 'merge') {
      await shop.load(
        'change.xml',
        records.map((each) => (each.isGone ? gone(each.id) : xmlOf(each))),
        { force: true },
      );
      live = [...others, ...records.filter(({ isGone }) => !isGone)];
    } else if (previous) {
      await shop.rollBack();
      [live, previous] = [previous, undefined];
    }
    expect([await shop.items(), await shop.tags()], kind).toEqual(rowsOf(live));
  }
});
