import { expect, test } from 'vitest';
import { approve, discard, load, pull } from '../../index.ts';
import { runCommand } from '../support/cli.ts';
import { item, openShop, shopFeed, shopXml } from '../support/shop.ts';
import { startFolder } from '../support/supplier.ts';

const xml = (...ids) => shopXml(ids.map((id) => item(id)));

async function supplied(files, keys = {}, ofItem = {}) {
  const site = await startFolder(files);
  const feedWith = (more = ofItem) =>
    shopFeed({ source: { url: site.url, find: '*.xml' }, serial: '_(\\d+)\\.xml', ...keys }, more);
  const shop = await openShop(feedWith());
  const warnings = [];
  const options = { db: shop.url, concurrency: 1, onWarning: (warning) => warnings.push(warning) };
  const outcomeOf = ({ file, state }) => `${file} ${state}`;
  return {
    ...shop,
    site,
    warnings,
    feedWith,
    ids: async () => (await shop.lines('select id from item order by 1')).join(' '),
    pull: (more) =>
      pull(shop.feedFile, { ...options, ...more }).then(
        (reports) => reports.map(outcomeOf),
        (error) => (error.report ? `throws: ${outcomeOf(error.report)}` : Promise.reject(error)),
      ),
  };
}

test.each([
  ['with serials', {}, ['full_1', 'change_2', 'add_3']],
  ['without', { serial: undefined, mode: { '*change*': 'merge', '*add*': 'append' } }, ['1_full', '2_change', '3_add']],
])('files that the supplier replaces are loaded again, %s', async (_, keys, names) => {
  const shop = await supplied(Object.fromEntries(names.map((name, at) => [`${name}.xml`, xml(at + 1)])), keys);
  const all = names.map((name) => `${name}.xml published`);
  expect([await shop.pull(), await shop.pull(), await shop.ids()]).toEqual([all, [], '1 2 3']);
  shop.site.pages[`/${names[0]}.xml`] = xml(4);
  expect([await shop.pull(), await shop.ids()]).toEqual([all, '2 3 4']);
  shop.site.pages[`/${names[1]}.xml`] = xml(5);
  expect([await shop.pull(), await shop.pull(), await shop.ids()]).toEqual([all, [], '3 4 5']);
});

test('a file that failed is tried again, and keeps the later ones back', async () => {
  const shop = await supplied({ 'full_1.xml': xml(1), 'change_2.xml': xml('bad'), 'change_3.xml': xml(3) });
  expect([await shop.pull(), await shop.pull()]).toEqual(Array(2).fill('throws: change_2.xml failed'));
  shop.site.pages['/change_2.xml'] = xml(2);
  await shop.pull();
  expect([await shop.ids(), shop.site.sent.filter((path) => path !== '/change_2.xml')]).toEqual([
    '1 2 3',
    ['/full_1.xml', '/change_3.xml'],
  ]);
});

test('a held file is reported until someone decides, and a replaced one is checked too', async () => {
  const shop = await supplied({ 'full_1.xml': xml(1) }, {}, { expect: { minRows: 2 } });
  expect([await shop.pull(), await shop.pull()]).toEqual(Array(2).fill('throws: full_1.xml held'));
  await approve('shop', { db: shop.url });
  expect([await shop.pull(), await shop.ids(), shop.site.sent]).toEqual([[], '1', ['/full_1.xml']]);

  shop.site.pages['/full_1.xml'] = xml(2);
  expect(await shop.pull()).toBe('throws: full_1.xml held');
  await discard('shop', { db: shop.url });
  expect([await shop.pull(), await shop.ids()]).toEqual([[], '1']);
  expect(shop.warnings.join()).toContain('full_1.xml is not live: it was held');
  expect([await shop.pull({ force: true }), await shop.ids()]).toEqual([['full_1.xml published'], '2']);
});

test('dropped tables and a changed feed are filled again, but a rollback stands', async () => {
  const shop = await supplied({ 'full_1.xml': xml(1), 'change_2.xml': xml(2) });
  await shop.pull();
  await shop.run('drop table item, tag');
  await shop.pull();
  expect(await shop.ids()).toBe('1 2');
  shop.site.pages['/full_3.xml'] = xml(3);
  await shop.pull();
  await shop.rollBack();
  expect([await shop.pull(), await shop.ids()]).toEqual([[], '1 2']);
  shop.site.pages['/full_4.xml'] = xml(4);
  await shop.pull();
  shop.useFeed(shop.feedWith({ columns: { again: '@id' } }));
  await shop.pull();
  expect(await shop.lines('select again from item')).toEqual(['4']);
});

test('two pulls at once download a file once', async () => {
  const shop = await supplied({ 'full_1.xml': xml(1) });
  expect((await Promise.all([shop.pull(), shop.pull()])).flat()).toEqual(['full_1.xml published']);
  expect(shop.site.sent).toEqual(['/full_1.xml']);
});

test('the command lists, pulls, and goes on past a feed that fails', async () => {
  const shop = await supplied({ 'n_1.xml': xml(1), 's_1.xml': xml(2) }, { parts: 2 });
  const dry = await shop.cli('pull', 'shop.yaml', '--dry-run');
  expect([dry.stdout.match(/Would get \S+/g), shop.site.sent]).toEqual([
    ['Would get n_1.xml', 'Would get s_1.xml'],
    [],
  ]);

  shop.write(
    'a.yaml',
    `name: a\nrecords: /a\ntables: { a: { columns: { a: . } } }\nsource: { url: "${shop.site.url}/absent" }`,
  );
  const both = await shop.cli('pull', 'a', 'shop.yaml', '--json');
  expect([both.code, JSON.parse(both.stdout).map(({ file }) => file)]).toEqual([1, ['n_1.xml and 1 more file']]);
  expect(both.stderr).toMatch(/404.*Downloading n_1.xml/s);
  expect(await shop.ids()).toBe('1 2');
  expect(await shop.cli('pull', '--feed', 'shop.yaml')).toMatchObject({
    code: 0,
    stdout: 'Nothing new for the feed shop.\n',
  });
});

test('load and check take a URL, and load takes only whole deliveries', async () => {
  const shop = await supplied(
    { 'n_1.xml': xml(1), 's_1.xml': xml(2), 'new.xml': '<r><i id="7"/><i id="8"/></r>' },
    { parts: 2 },
  );
  const [north, south] = ['n', 's'].map((name) => `${shop.site.url}/${name}_1.xml?token=s3cret`);
  await expect(load(north, { feed: shop.feedFile, db: shop.url })).rejects.toThrow('waits until it has 2');
  expect((await shop.cli('load', north, south, '--feed', 'shop.yaml')).code).toBe(0);
  expect([await shop.ids(), await shop.lines('select source from xmlsluice.loads')]).toEqual([
    '1 2',
    [`${shop.site.url}/n_1.xml and 1 more file`],
  ]);
  expect((await runCommand(['check', north, '--feed', shop.feedFile])).stdout).toContain('Checked n_1.xml');
  expect((await shop.cli('load', `${shop.site.url}/new.xml`, '--infer')).code).toBe(0);
  expect(await shop.lines('select id from i order by 1')).toEqual(['7', '8']);
});

test('the parts of a delivery may have one name, in several folders', async () => {
  const shop = await supplied({ 'north/all_1.xml': xml(1), 'south/all_1.xml': xml(2) }, { parts: 2 });
  await shop.pull();
  expect(await shop.ids()).toBe('1 2');
});

test('a correction at a new address is loaded, and a file that has only moved is not', async () => {
  const shop = await supplied({ 'a/full_1.xml': xml(1), 'change_2.xml': xml(2) });
  const move = (from, to, body) => Object.assign(shop.site.pages, { [to]: body }) && delete shop.site.pages[from];
  await shop.pull();
  move('/a/full_1.xml', '/b/full_1.xml', xml(1));
  expect(await shop.pull()).toEqual(['full_1.xml skipped']);
  move('/b/full_1.xml', '/c/fixed_1.xml', xml(3));
  expect([await shop.pull(), await shop.ids()]).toEqual([['fixed_1.xml published', 'change_2.xml published'], '2 3']);
});

test('an update that brings back an earlier state is merged', async () => {
  const shop = await supplied({}, { serial: undefined });
  for (const name of ['five', 'three', 'five']) {
    shop.site.pages['/change.xml'] = shopXml([item(1, name)]);
    await shop.pull();
  }
  expect([await shop.lines('select name from item'), await shop.pull()]).toEqual([['five'], []]);
});

test('a replaced full file does not undo an update that the user loaded', async () => {
  const shop = await supplied({ 'full_1.xml': xml(1) });
  await shop.pull();
  await shop.load('change_2.xml', [item(2)]);
  shop.site.pages['/full_1.xml'] = xml(3);
  await expect(shop.pull()).rejects.toThrow('would undo change_2.xml');
  shop.site.pages['/change_2.xml'] = xml(2);
  await shop.pull();
  expect(await shop.ids()).toBe('2 3');
});

test("a pull says that the user's own full file is live, and takes its place by force", async () => {
  const shop = await supplied(
    { '1_full.xml': xml(1), '2_change.xml': xml(2) },
    { serial: undefined, mode: { '*change*': 'merge' } },
  );
  await shop.pull();
  await shop.load('mine.xml', [item(9)]);
  expect([await shop.pull(), await shop.ids()]).toEqual([[], '9']);
  expect(shop.warnings).toEqual([expect.stringContaining('1_full.xml is not live: mine.xml has replaced')]);
  await shop.pull({ force: true });
  expect([await shop.pull(), await shop.ids(), shop.warnings.length]).toEqual([[], '1 2', 1]);
});
