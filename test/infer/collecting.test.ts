// Files that `load --infer` collects or replaces, in a real database.
import { expect, test } from 'vitest';
import { inferFeed } from '../../lib/infer/infer-feed.ts';
import { openInput } from '../../lib/local/input.ts';
import { loadWithInferredFeed } from '../../lib/local/remembered-feed.ts';
import { runLoad } from '../../lib/local/run-load.ts';
import { memorySource } from '../support/files.ts';
import { item, openShop, WAYS } from '../support/shop.ts';

const file = (...records) => `<r>${records.map((record) => `<i>${record}</i>`).join('')}</r>`;

async function openCollection() {
  const shop = await openShop();
  let files = 0;
  async function load(xml, { mode = 'replace', name = `data_${++files}.xml`, ...options } = {}) {
    const input = await openInput(shop.write(name, xml));
    const inferring = { ...options, isAfresh: false, isUpdate: mode !== 'replace' };
    const [report] = await loadWithInferredFeed(input, shop.url, inferring, (feed) =>
      runLoad(input, feed, shop.url, { mode, concurrency: 1 }),
    ).finally(() => input.close());
    if (report.state === 'failed') throw new Error(report.reason);
    return report;
  }
  return {
    ...shop,
    load,
    append: (xml, options) => load(xml, { mode: 'append', ...options }),
    undo: () => shop.rollBack(undefined, 'data'),
  };
}

test('an append widens columns and fills new tables, and a rollback undoes it', async () => {
  const { load, append, undo, lines } = await openCollection();
  const joined = () =>
    lines(`
    select n, a.position, a.v, string_agg(b, '' order by b.position) from i join i_a a using (record_number)
      left join i_b b on (b.record_number, a_position) = (a.record_number, a.position) group by 1, 2, 3 order by 1, 2`);
  await load(file('<n>0</n><a><v>0</v><b>o</b><b>k</b></a>'));
  await load(file('<n>1</n><a><v>7</v><b>p</b><b>q</b></a>', '<n>2</n><a><b>r</b></a>', '<n>3</n>'));
  const next = file('<n>x</n><a><v>8</v><b>s</b></a><a><v>9.5</v><b>t</b></a>');
  await append(next);
  expect(await joined()).toEqual(['1|1|7|pq', '2|1|NULL|r', 'x|1|8|s', 'x|2|9.5|t']);
  expect((await append(next)).state).toBe('skipped');

  await undo();
  expect(await lines('select n from i')).toEqual(['0']);
  await append(next);
  expect(await joined()).toEqual(['0|1|0|ok', 'x|1|8|s', 'x|2|9.5|t']);
});

test('rows that had no number get one, and appends may run at the same time', async () => {
  const { load, append, lines } = await openCollection();
  await load(file('<n>1</n><t>a</t>', '<n>2</n><t>b</t>'));
  await Promise.all([
    append(file('<n>3</n><t>c</t><t>d</t>')),
    append(file('<n>4</n><t>e</t><u>new</u>')),
    append(file('<n>5</n><t>f</t>')),
  ]);
  await Promise.all([append(file('<n>6</n><t>g</t>')), append(file('<n>7</n><t>h</t>'))]);
  expect(await lines('select n || i_t.t from i join i_t using (record_number) order by 1')).toEqual(
    '1a 2b 3c 3d 4e 5f 6g 7h'.split(' '),
  );
});

test('the lines of each invoice join its own total, whatever the files are called', async () => {
  const { append, lines } = await openCollection();
  const invoice = (no, total) =>
    `<invoice><no>${no}</no><line><sum>1</sum></line><line><sum>${total - 1}</sum></line><total>${total}</total></invoice>`;
  await append(invoice('A', 3), { name: 'acme.xml' });
  await append(invoice('B', 5), { name: 'bolt.xml' });
  expect(
    await lines('select no, total, sum(sum) from invoice join line using (invoice_number) group by 1, 2 order by 1'),
  ).toEqual(['A|3|3', 'B|5|5']);
});

test.each([
  [1, 3],
  [3, 1],
])('an order with %i lines and one with %i go to one feed, and another kind of file does not', async (...counts) => {
  const { append } = await openCollection();
  const order = (count) => `<order><no>${count}</no><to>x</to>${'<line><sum>1</sum></line>'.repeat(count)}</order>`;
  const feeds = [
    await append(order(counts[0]), { name: 'acme.xml' }),
    await append(order(counts[1]), { name: 'bolt.xml' }),
    await append('<order><part a="1"/><part a="2"/></order>', { name: 'parts.xml' }),
  ].map(({ feed }) => feed);
  expect(feeds).toEqual(['acme', 'acme', 'parts']);
});

test('earlier files get their rows in a new outer table, and join it', async () => {
  const { load, append, lines } = await openCollection();
  const invoice = (no, sum, end = '') =>
    `<invoice><no>${no}</no><line><sum>1</sum></line><line><sum>${sum}</sum></line>${end}</invoice>`;
  const joined = () =>
    lines(
      'select no, total, sum(sum) from invoice join line using (invoice_number) group by invoice_number, 1, 2 order by 3',
    );
  await load(invoice('A', 2));
  await append(invoice('A', 3));
  await append(invoice('B', 4, '<total>5</total>'));
  expect(await joined()).toEqual(['A|NULL|3', 'A|NULL|4', 'B|5|5']);
});

test('an outer element that came once in each earlier file gets a number in each', async () => {
  const { append, lines } = await openCollection();
  const book = (name) => `<book><name>${name}</name><line n="1"/><line n="2"/></book>`;
  for (const books of ['A', 'B', 'CD']) await append(`<l>${[...books].map(book).join('')}</l>`);
  expect(await lines(`select string_agg(book_name, '') from line group by book_number order by 1`)).toEqual([
    'AA',
    'BB',
    'CC',
    'DD',
  ]);
});

test('a table with no rows in a file gets a new number with the others', async () => {
  const { load, append, lines } = await openCollection();
  await load('<l><day>mon</day><c><pen n="1"/><pen n="2"/></c></l>');
  await append('<l><day>tue</day><c><ink n="3"/><ink n="4"/></c></l>');
  await append('<l><day>wed</day><day>thu</day><c><pen n="5"/><pen n="6"/></c></l>');
  expect(await lines('select n, day[1] from pen join l using (l_number) order by 1')).toEqual([
    '1|mon',
    '2|mon',
    '5|wed',
    '6|wed',
  ]);
});

test('a file with no records adds none, and keeps the values that it has', async () => {
  const { append, lines } = await openCollection();
  await append(file('<n>1</n>', '<n>2</n>'));
  await append('<r/>');
  await append('<r day="tue"/>');
  await append('<r><total>0</total></r>');
  expect(await lines('select n from i order by 1')).toEqual(['1', '2']);
  expect(await lines('select day from r where day is not null')).toEqual(['tue']);
});

test('a file may have nothing but a value that was beside the records', async () => {
  const { append, lines } = await openCollection();
  await append('<r><i n="1"/><i n="2"/><total>2</total></r>');
  await append('<r><total>0</total></r>');
  expect(await lines('select total from r order by 1')).toEqual(['0', '2']);
});

test.each([
  ['/shop/book/line', '<shop><book><line/></book><book><line/></book></shop>', {}],
  ['/shop/line', '<shop><line/></shop><shop><line/></shop>', { documents: 'many' }],
])('a written feed that adds outer-id() above %s makes up no numbers for earlier rows', async (records, xml, keys) => {
  const feed = (columns) => ({
    ...keys,
    name: 'shop',
    records,
    ignore: ['*'],
    mode: { 'add*': 'append' },
    tables: { line: { columns: { id: { path: 'record-id()', type: 'integer' }, ...columns } } },
  });
  const shop = await openShop(feed({}));
  await shop.load('a.xml', xml);
  shop.useFeed(feed({ parent: { path: 'outer-id(..)', type: 'integer' } }));
  expect((await shop.load('add.xml', `${xml}\n`)).warnings).toContainEqual(
    expect.stringContaining('line.parent is NULL'),
  );
  expect(await shop.lines('table line order by 1')).toEqual(['1|NULL', '2|NULL', '3|3', '4|4']);
});

test('named fields keep their columns, and go to a table together once a name repeats', async () => {
  const { append, lines } = await openCollection();
  const fields = (n, ...names) => `<n>${n}</n>${names.map((name) => `<f name="${name}">${name}${n}</f>`).join('')}`;
  await append(file(fields(1, "o'a", 'b'), fields(2, "o'a", 'b')));
  await append(file(fields(3, 'c'), fields(4)));
  expect(await lines('select n, c from i where c is not null')).toEqual(['3|c3']);
  await append(file(fields(5, 'b', 'b'), fields(6)));
  expect(await lines('select n, name, f, position from i join i_f using (record_number) order by 1, 2, 4')).toEqual([
    '1|b|b1|NULL',
    "1|o'a|o'a1|NULL",
    '2|b|b2|NULL',
    "2|o'a|o'a2|NULL",
    '3|c|c3|NULL',
    '5|b|b5|1',
    '5|b|b5|2',
  ]);
});

test('a new table says so if it cannot have the values that followed keys', async () => {
  const { append } = await openCollection();
  const pairs = (...keys) => keys.map((key) => `<key>${key}</key><string>x</string>`).join('');
  await append(file(pairs('A', 'B'), pairs('A')));
  expect((await append(file(pairs('A', 'A'), pairs('B')))).warnings).toEqual([
    expect.stringMatching(/i_string has nothing for the 2 earlier rows of i/),
  ]);
});

test('a key can come later, and then a new first record writes only its own rows', async () => {
  const { load, lines } = await openCollection();
  const night = (...ids) => file(...ids.map((id) => `<id>${id}</id><t>a${id}</t><t>b</t>`));
  await load(night(3, 4));
  await load(night(2, 3, 4), { key: 'id' });
  const { tables } = await load(night(1, 2, 3, 4));
  expect(tables.map(({ added, changed, removed }) => [added, changed, removed])).toEqual([
    [1, 0, 0],
    [2, 0, 0],
  ]);
  expect(await lines('select id, t from i join i_t on i_id = id where position = 1 order by 1')).toEqual([
    '1|a1',
    '2|a2',
    '3|a3',
    '4|a4',
  ]);
  await expect(load(night(5), { key: 't' })).rejects.toThrow(/already keyed by id/);
});

test("with a key, the file's date is in a table of its own, and a merge works", async () => {
  const { load, lines } = await openCollection();
  const night = (day, ...records) => file(...records).replace('<r>', `<r day="${day}">`);
  await load(night('mon', '<id>1</id><t>a</t>', '<id>2</id><t>b</t>'), { key: 'id' });
  const { tables } = await load(night('tue', '<id>1</id><t>a</t>', '<id>2</id><t>b</t>'));
  expect(tables.find(({ name }) => name === 'i')).toMatchObject({ added: 0, changed: 0, removed: 0 });
  await load(night('wed', '<id>2</id><t>c</t><t>d</t>'), { mode: 'merge' });
  expect(await lines('select day, i.id, i_t.t from r, i join i_t using (id) order by 2, 3')).toEqual([
    'wed|1|a',
    'wed|2|c',
    'wed|2|d',
  ]);
});

test('a merge does not remove collected rows that have no key', async () => {
  const { load, append, lines } = await openCollection();
  const day = (name, id) => `<r day="${name}"><i id="${id}"/><i id="${id + 1}"/></r>`;
  await append(day('mon', 1), { key: 'id' });
  await append(day('tue', 3));
  await expect(load(day('wed', 4), { mode: 'merge' })).rejects.toThrow(/would remove the 2 rows of r/);
  expect(await lines('select day from r order by 1')).toEqual(['mon', 'tue']);
});

test("a merge does not remove a list without keys for the sake of the file's date", async () => {
  const { load, lines } = await openCollection();
  await load('<r day="sun"><i id="1"/><i id="2"/></r>', { key: 'id' });
  await load('<r day="mon"><note n="a"/><note n="b"/><i id="1"/><i id="2"/><i id="3"/></r>');
  await expect(load('<r day="tue"><i id="1"/><i id="4"/></r>', { mode: 'merge' })).rejects.toThrow(/2 rows of note/);
  expect(await lines('select n from note order by 1')).toEqual(['a', 'b']);
});

test.each([
  ['<id>1</id>', '<id>1</id>', /two records have the same value/],
  ['<id>1</id>', '<n>1</n>', /1 of the 2 records have no value/],
  ['<n>1</n>', '<n>2</n>', /names no field .* Choose one of n/],
])('--key id is refused for %s and %s', async (first, second, error) => {
  await expect(inferFeed([memorySource(file(first, second), 'a.xml')], { key: 'id' })).rejects.toThrow(error);
});

test.each(WAYS)(
  '%s: record-id() goes on counting in an append, and record-number() starts again',
  async (replaceBy) => {
    const numbers = {
      id: { path: 'record-id()', type: 'integer' },
      number: { path: 'record-number()', type: 'integer' },
    };
    const feed = (type) => ({
      name: 'shop',
      records: '/shop/item',
      replaceBy,
      mode: { 'add*': 'append' },
      tables: {
        item: { columns: { ...numbers, name: { path: 'name', type } }, key: ['id'] },
        tag: { rows: 'tag', columns: numbers },
      },
    });
    const shop = await openShop(feed('integer'));
    await shop.load('a.xml', [item(1, 1), item(2, 2), item(3, 3)]);
    await shop.load('b.xml', [item(1, 4)]);
    shop.useFeed(feed('text'));
    expect((await shop.load('add.xml', [item(1, 'x', 't')])).warnings).toContainEqual(
      expect.stringContaining('Use record-id()'),
    );
    expect(await shop.lines('table item order by 1')).toEqual(['1|1|4', '2|1|x']);
    await shop.rollBack();
    await shop.load('add.xml', [item(1, 5)]);
    expect(await shop.lines('select id, number from item order by 1')).toEqual(['1|1', '2|2', '3|3', '4|1']);
  },
);
