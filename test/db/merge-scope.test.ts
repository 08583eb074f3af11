import { expect, test } from 'vitest';
import { openShop } from '../support/shop.ts';

const house = (id, v, ...windows) => `<house id="${id}" v="${v}">${windows.map((w) => `<w>${w}</w>`).join('')}</house>`;
const room = (id, v) => `<room id="${id}" v="${v}"/>`;
const table = (rows, more) => ({
  rows,
  columns: { id: '@id', v: { path: '@v', required: true } },
  key: ['id'],
  ...more,
});

async function estate({ rows = ['/shop/house', '/shop/room', '/shop/house/w'], merge, ofTables, ...keys } = {}) {
  const shop = await openShop({
    name: 'estate',
    records: '/shop/*',
    mode: { 'change*': 'merge' },
    merge: { key: { id: '@id' }, scope: 'table', delete: { path: '@gone' }, ...merge },
    tables: {
      house: table(rows[0], ofTables),
      room: table(rows[1], ofTables),
      w: { rows: rows[2], columns: { id: '../@id', v: '.' } },
    },
    ...keys,
  });
  const all = async () =>
    (
      await shop.lines(
        `select concat(t, id, v) from (select 'H' t, * from house union all select 'R', * from room union all select 'W', * from w) a order by 1`,
      )
    ).join(' ');
  return { ...shop, all };
}

const FIRST = [house(1, 'a', 'x'), house(2, 'a', 'x'), house(3, 'a', 'x'), room(1, 'a'), room(2, 'a')];

test.each([[['/shop/house', '/shop/room', '/shop/house/w']], [['//house', '//room', '//house//w']]])(
  'a record and its delete touch their own tables, with %j',
  async (rows) => {
    const shop = await estate({ rows });
    await shop.load('full.xml', FIRST);
    const report = await shop.load('change1.xml', [
      house(1, 'b'),
      room(1, 'c'),
      '<room id="2" gone=""/>',
      room(3, 'c'),
    ]);
    expect(await shop.all()).toBe('H1b H2a H3a R1c R3c W2x W3x');
    expect(report.warnings.join()).not.toMatch(/same key|left alone/);
    const { warnings } = await shop.load('change2.xml', ['<house id="3" gone=""/>', '<shed id="2"/>']);
    expect(await shop.all()).toBe('H1b H2a R1c R3c W2x');
    expect(warnings.join()).toContain('1 record changed nothing');
  },
);

test.each(['w', '//w'])(
  'the rows %s go with the only record that has their key, or stay with a warning',
  async (rows) => {
    const shop = await estate({ rows: ['//house', '//room', rows] });
    await shop.load('full.xml', FIRST);
    const { warnings } = await shop.load('change.xml', [room(1, 'b'), house(2, 'b', 'y'), '<house id="3" gone=""/>']);
    expect(await shop.all()).toBe('H1a H2b R1b R2a W1x W2y');
    expect(warnings.join()).toContain('The rows of w with the keys of 1 record were left alone');
  },
);

test('a wrapper touches the tables of what it holds', async () => {
  const merge = { key: { id: '*/@id' } };
  const shop = await estate({ rows: ['house', 'room', 'house/w'], merge });
  const wrapped = (records) => records.map((record) => `<member>${record}</member>`);
  await shop.load('full.xml', wrapped(FIRST));
  await shop.load('change.xml', [...wrapped([house(1, 'b')]), '<member gone=""><room id="2"/></member>']);
  expect(await shop.all()).toBe('H1b H2a H3a R1a W2x W3x');
});

test.each([
  [{}, 'H1c H2b H3a R1b R2a W3x'],
  [{ merge: { order: 'file' } }, 'H1c H3a R1b R2a W3x'],
  [{ ofTables: { onDuplicate: 'first' } }, 'H1b H2b H3a R1b R2a W1y W3x'],
])('only records of one kind take each other’s place in a file, with %j', async (keys, expected) => {
  const shop = await estate(keys);
  await shop.load('full.xml', FIRST);
  await shop.load('change.xml', [
    house(1, 'b', 'y'),
    house(1, 'c'),
    room(1, 'b'),
    house(2, 'b'),
    '<house id="2" gone=""/>',
  ]);
  expect(await shop.all()).toBe(expected);
});

test('a full file keeps the rows of a rejected house, though a room has its key', async () => {
  const shop = await estate({ maxRejects: 1 });
  await shop.load('full.xml', FIRST);
  await shop.load('next.xml', ['<house id="1"/>', room(1, 'b')]);
  expect(await shop.all()).toBe('H1a R1b W1x');
});

test('skipping unchanged records, history and rollback agree with such a merge', async () => {
  const shop = await estate({ ofTables: { history: true } });
  const night = [...FIRST, house(4, 'a'), room(5, 'a')];
  const options = { batchSize: 100, concurrency: 1 };
  await shop.load('full.xml', night, options);
  await shop.load('change.xml', [house(4, 'b'), '<room id="1" gone=""/>', room(3, 'b')]);
  const merged = 'H1a H2a H3a H4b R2a R3b R5a W1x W2x W3x';
  expect([await shop.all(), await shop.lines('select id from house_history where valid_to is not null')]).toEqual([
    merged,
    ['4'],
  ]);
  const { unchanged } = await shop.load('next.xml', [...night, room(6, 'a')], options);
  expect([await shop.all(), unchanged]).toEqual(['H1a H2a H3a H4a R1a R2a R5a R6a W1x W2x W3x', 1]);
  await shop.rollBack(undefined, 'estate');
  expect(await shop.all()).toBe(merged);
});
