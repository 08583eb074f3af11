import { describe, expect, test } from 'vitest';
import { groupDeliveries } from '../../lib/pull/deliveries.ts';
import { AddressGuard, checkDestination } from '../../lib/pull/private-addresses.ts';
import { hostOf, plainAddress } from '../../lib/pull/urls.ts';
import { readListing } from '../../lib/pull/web-listing.ts';
import { answer, digest, feedWith, links, ORDERED, puller, startFolder, startSupplier } from '../support/supplier.ts';

const variable = (name) => `\${${name}}`;
const namesOf = (deliveries) => deliveries.map((delivery) => delivery.replace(/=[^+]*/g, ''));
const withNames = (...names) => Object.fromEntries(names.map((name) => [name, `<${name}/>`]));
const day = (back) => new Date(Date.now() - back * 86_400_000).toISOString().slice(0, 10);

const writtenOn = (date, body) =>
  answer(200, { 'last-modified': new Date(Date.UTC(2020, 0, date)).toUTCString() }, body);

async function folder(names, keys = ORDERED, source = {}) {
  const site = await startFolder(withNames(...names));
  const pulling = puller({ url: `${site.url}/`, find: '*.xml', ...source }, keys);
  const add = (name, body = `<${name}/>`) => Object.assign(site.pages, { [`/${name}`]: body });
  return { site, add, pulling, pull: async () => namesOf(await pulling.pull()) };
}

describe('a listing', () => {
  test('gives the newest full file and the updates after it, once', async () => {
    const { site, add, pull } = await folder([
      'full_8.xml',
      'delta_9.xml',
      'delta_10.xml',
      'full_10.xml',
      'delta_11.xml',
    ]);
    expect([await pull(), await pull()]).toEqual([['full_10.xml', 'delta_11.xml'], []]);
    add('delta_12.xml');
    expect(await pull()).toEqual(['delta_12.xml']);
    expect(site.sent).toEqual(['/full_10.xml', '/delta_11.xml', '/delta_12.xml']);
  });

  test.each(['full_1.xml', 'delta_2.xml'])('is replayed from its full file when %s is replaced', async (name) => {
    const { add, pull, pulling } = await folder(['full_1.xml', 'delta_2.xml', 'delta_3.xml']);
    await pull();
    add(name, '<new/>');
    // The first run ends after one load, and the next must finish the job.
    const stopEarly = async ({ files: [{ pulled }] }) => !pulling.memory.set(pulled.address, pulled);
    await pulling.pull({ deliver: stopEarly });
    expect(await pull()).toEqual(['delta_2.xml', 'delta_3.xml']);
    expect(pulling.deliveries.map(({ isReissue }) => isReissue)).toEqual([true, true]);
    expect(await pull()).toEqual([]);
  });

  test('is not replayed if an update has gone', async () => {
    const { site, add, pull } = await folder(['full_1.xml', 'delta_2.xml']);
    await pull();
    add('full_1.xml', '<new/>');
    delete site.pages['/delta_2.xml'];
    await expect(pull()).rejects.toThrow('would undo delta_2.xml');
  });

  test('goes back to an older file only by force, and forward again by itself', async () => {
    const { site, add, pull, pulling } = await folder(['v1.xml', 'v2.xml'], {});
    await pull();
    delete site.pages['/v2.xml'];
    await expect(pull()).rejects.toThrow('looks older than v2.xml');
    expect(namesOf(await pulling.pull({}, { force: true }))).toEqual(['v1.xml']);
    add('v2.xml');
    expect([await pull(), await pull()]).toEqual([['v2.xml'], []]);
  });

  test.each(['3_full.xml', '3_delta.xml'])('that has lost %s gives no older update', async (name) => {
    const { site, add, pull } = await folder([name], { ...ORDERED, serial: undefined, mode: { '*delta*': 'merge' } });
    await pull();
    delete site.pages[`/${name}`];
    add('2_delta.xml');
    await expect(pull()).rejects.toThrow(`looks older than ${name}`);
  });

  test('whose names do not sort is followed by the times of its files', async () => {
    const { site, add, pull } = await folder([], {});
    add('thu.xml', writtenOn(1, '<a/>'));
    await pull();
    delete site.pages['/thu.xml'];
    add('fri.xml', writtenOn(2, '<b/>'));
    expect(await pull()).toEqual(['fri.xml']);
  });

  test.each([
    'p_30-11-2026.xml p_01-12-2026.xml',
    'p_12-31-2026.xml p_01-01-2027.xml',
    'p_12.11.2026.xml p_01.12.2026.xml',
    'p_31122026.xml p_01012027.xml',
    'p_01-12-2026.xml p_01-01-2027.xml',
    'p_20121231.xml p_20130101.xml',
    'p_2026-11-30-2000.xml p_2026-12-01-1900.xml',
    'p_Nov2026.xml p_Dec2026.xml',
    'p_30Nov2026.xml p_1Dec2026.xml',
    'p_March-31-2026.xml p_April-1-2026.xml',
    '2026/September/p.xml 2026/October/p.xml',
    '2026/12/p_31.xml 2027/01/p_01.xml',
    'f3b1c2d4-1111-4a2b-9c3d-0123456789ab/p_1.xml 0a1b2c3d-2222-4a2b-9c3d-0123456789ab/p_2.xml',
    'ffb1c2d411114a2b9c3d/p_9.xml aa1b2c3d22224a2b9c3d/p_10.xml',
  ])('of %s gives the second', async (names) => {
    const { site, pull } = await folder(names.split(' ').reverse(), {});
    await pull();
    expect(site.sent).toEqual([`/${names.split(' ')[1]}`]);
  });

  test.each([[ORDERED], [{}]])('whose links differ only in a token loses none of them (%#)', async (keys) => {
    const site = await startSupplier({
      '/': '<a href="get?token=A">p_2.xml</a><a href="get?token=B">p_1.xml</a>',
      '/get?token=A': '<a/>',
    });
    const { pull, memory } = puller({ url: site.url, find: '*.xml' }, keys);
    expect([await pull(), await pull(), [...memory.keys()]]).toEqual([
      ['p_2.xml=<a/>'],
      [],
      [`${site.url}/get#p_2.xml`],
    ]);
  });

  test('is replayed from its full file each time an update is corrected at a new address', async () => {
    const { site, add, pull, pulling } = await folder(['full_1.xml', 'delta_a_2.xml']);
    await pull();
    for (const [gone, name] of [
      ['delta_a_2.xml', 'delta_b_2.xml'],
      ['delta_b_2.xml', 'delta_c_2.xml'],
    ]) {
      delete site.pages[`/${gone}`];
      add(name);
      expect([await pull(), pulling.outcome.warnings, await pull()]).toEqual([['full_1.xml', name], [], []]);
    }
  });

  test.each([
    ['{"items":["/p.xml"],"next_page_token":"abc"}', 1],
    ['{"items":["/p.xml"],"meta":{"has_more":true}}', 1],
    ['{"items":["/p.xml"],"pagination":{"next_page":2}}', 1],
    ['<a href="p.xml">Get</a><a rel="next" href="?page=2">Older</a>', 1],
    ['{"items":["/p.xml"],"next":null,"has_more":false}', 0],
  ])('that may go on where it cannot be followed says so: %s', async (page, count) => {
    const site = await startSupplier({ '/': page, '/p.xml': '<a/>' });
    const pulling = puller({ url: site.url, find: '*.xml' });
    await pulling.pull();
    expect(pulling.outcome.warnings.filter((warning) => warning.includes('further pages'))).toHaveLength(count);
  });

  test('of a bucket that breaks off is not used', async () => {
    const site = await startSupplier({ '/': '<ListBucketResult><Contents><Key>p_1.xml</Key></Contents><Cont' });
    await expect(puller({ url: site.url, find: '*.xml' }).pull()).rejects.toThrow('broke off');
  });

  test('of updates alone is replayed from the one that is replaced', async () => {
    const { add, pull, pulling } = await folder(['delta_1.xml', 'delta_2.xml', 'delta_3.xml']);
    await pull();
    add('delta_2.xml', '<new/>');
    expect(await pull()).toEqual(['delta_2.xml', 'delta_3.xml']);
    expect(pulling.outcome.warnings).toEqual([expect.stringMatching(/replaced delta_2.xml. What only its earlier/)]);
  });

  test('is ordered by address, with numbers as numbers, and a checksum is no file', async () => {
    const { add, pull } = await folder(['v9.xml', 'v10.xml'], {}, { find: 'v*', checksum: '{name}.md5' });
    add('v10.xml.md5', digest('md5', '<v10.xml/>'));
    expect(await pull()).toEqual(['v10.xml']);
  });

  test.each([
    [['a.zip', 'b.txt'], ORDERED, /Nothing matches \*\.xml\. The listing has: a\.zip, b\.txt/],
    [['north_1.xml', 'south_1.xml'], ORDERED, /only one would be loaded\. Set `parts`/],
    [['full_1.xml', 'delta_2.xml'], { ...ORDERED, serial: undefined }, /Add `serial`/],
    [['p_12-11-2026.xml', 'p_01-12-2026.xml'], {}, /whether the day or the month comes first/],
    [['ffb1c2d411114a2b9c3d/p.xml', 'aa1b2c3d22224a2b9c3d/p.xml'], {}, /Nothing in their addresses says/],
  ])('of %j is refused', async (names, keys, message) => {
    await expect((await folder(names, keys)).pull()).rejects.toThrow(message);
  });

  test.each([
    [
      'a base, entities and bare attributes',
      '<html><base href=/d/><A class=x HREF=p&#95;2.xml>2</A><!-- <a href="p_3.xml"> -->',
    ],
    ['a name in the query', "<a href='/get?file=d%2Fp_2.xml&amp;x=1'>Get</a>"],
    ['a link to share the file', '<a href="d/p_2.xml">Get</a><a href="/share?u=d/p_2.xml">Share</a>'],
    ['only the newest behind a script', '<a href="d/p_1.xml">1</a><a href="get?f=p_2.xml">2</a>'],
    ['a name in the text', '<a href="/get?id=7"><b>p_2.xml</b></a>'],
    ['a page about the file beside it', '<a href="/about?id=7">p_3.xml</a><a href="d/p_2.xml">Get</a>'],
    ['JSON with names and addresses', '[{"name":"p_2.xml","url":"/api/7","download":"URL/d/p_2.xml"}]'],
    ['JSON with a name beside an address', '{"files":[{"name":"p_2.xml","url":"URL/get?id=7"}]}'],
    ['JSON with relative paths', '{"files":["d/p_1.xml","d/p_2.xml"]}'],
    ['RSS', '<rss><item><link>URL/d/p_1.xml</link></item><item><enclosure url="URL/d/p_2.xml"/></item></rss>'],
    ['plain text', 'd/p_1.xml\r\nd/p_2.xml\r\n'],
  ])('may have %s', async (_, page) => {
    const site = await startSupplier({ '/d/p_2.xml': '<a/>', '/get': '<a/>' });
    site.pages['/'] = page.replaceAll('URL', site.url);
    expect(await puller({ url: `${site.url}/`, find: 'p_*.xml' }).pull()).toEqual(['p_2.xml=<a/>']);
  });

  const bucket = (key, more) =>
    `<?xml version="1.0"?><ListBucketResult xmlns="x">${more}<Contents><Key>${key}</Key></Contents></ListBucketResult>`;
  const truncated = '<IsTruncated>true</IsTruncated>';
  test.each([
    [bucket('p_1.xml', truncated), '/b?prefix=p&marker=p_1.xml'],
    [
      bucket('p_1.xml', `${truncated}<NextContinuationToken>a+b</NextContinuationToken>`),
      '/b?prefix=p&list-type=2&continuation-token=a%2Bb',
    ],
    ['{"items":["/b/p_1.xml"],"links":{"next":"/b?page=2"}}', '/b?page=2'],
    ['{"value":[],"@odata.nextLink":"/b?page=2"}', '/b?page=2'],
    ['{"links":[{"rel":"self","href":"/b"},{"rel":"next","href":"b?page=2"}]}', '/b?page=2'],
    ['{"result":{"_links":{"next":"b?page=2"}}}', '/b?page=2'],
    [answer(200, { link: '</b?page=1>; rel="first", </b?page=2>; rel="next"' }, '[]'), '/b?page=2'],
  ])('is followed to its next page (%#)', async (first, next) => {
    const site = await startSupplier({
      '/b?prefix=p': first,
      [next]: bucket('p&amp;q/p_2.xml', ''),
      '/b/p%26q/p_2.xml': '<a/>',
    });
    expect(await puller({ url: `${site.url}/b?prefix=p`, find: 'p_2*' }).pull()).toEqual(['p_2.xml=<a/>']);
  });

  test('whose links are signed afresh gives nothing twice, and no signature is kept', async () => {
    let visit = 0;
    const site = await startSupplier({
      '/a.xml': '<a/>',
      '/': (...call) => links(`a.xml?Signature=s${visit++}`)(...call),
    });
    const { pull, memory } = puller({ url: site.url, find: '*.xml' });
    expect([await pull(), await pull(), [...memory.keys()]]).toEqual([['a.xml=<a/>'], [], [`${site.url}/a.xml`]]);
  });

  test('has limits', async () => {
    const site = await startSupplier({
      '/circle': '{"next":"/circle"}',
      '/large': answer(200, {}, Buffer.alloc(33 << 20, ' ')),
    });
    await expect(puller({ url: `${site.url}/circle`, find: '*' }).pull()).rejects.toThrow('in a circle');
    await expect(puller({ url: `${site.url}/large`, find: '*' }).pull()).rejects.toThrow('32 MB');
  });

  test('leads only to the web and to FTP', () => {
    const page = ['file:///a.xml', 's3://b/a.xml', 'sftp://h/a.xml', 'ftp://h/a.xml'].map((url) => `<a href="${url}">`);
    expect(readListing(page.join(''), new URL('https://h/')).files.map(({ url }) => url.href)).toEqual([
      'ftp://h/a.xml',
    ]);
  });
});

describe('a date in the address', () => {
  test('goes back to the newest day that has a file, up to seven', async () => {
    const site = await startSupplier({
      [`/${day(0)}.xml`]: links('/'),
      [`/${day(1)}.xml`]: answer(403),
      [`/${day(8)}.xml`]: '<a/>',
    });
    const { pull } = puller({ url: `${site.url}/{date:yyyy-MM-dd}.xml` });
    await expect(pull()).rejects.toThrow('today or the 7 days before');
    site.pages[`/${day(7)}.xml`] = '<b/>';
    expect([await pull(), await pull()]).toEqual([[`${day(7)}.xml=<b/>`], []]);
  });

  test('does not go back past a file that was pulled, and is gone', async () => {
    const site = await startFolder(withNames(`${day(2)}.xml`, `${day(1)}.xml`));
    const { pull } = puller({ url: `${site.url}/{date:yyyy-MM-dd}.xml` });
    await pull();
    site.pages[`/${day(1)}.xml`] = answer(403);
    await expect(pull()).rejects.toThrow('403');
  });

  test('misses no update of the days since the last pull', async () => {
    const site = await startFolder(withNames(`${day(4)}.xml`, `${day(3)}.xml`));
    const { pull } = puller({ url: `${site.url}/{date:yyyy-MM-dd}.xml` }, { mode: 'append' });
    expect(namesOf(await pull())).toEqual([`${day(3)}.xml`]);
    for (const back of [0, 2]) site.pages[`/${day(back)}.xml`] = `<a${back}/>`;
    expect(namesOf(await pull())).toEqual([`${day(2)}.xml`, `${day(0)}.xml`]);
    site.pages[`/${day(1)}.xml`] = '<late/>';
    expect([namesOf(await pull()), await pull()]).toEqual([[`${day(1)}.xml`], []]);
  });
});

test('an address that redirects to the next file gives it, though it has the same ETag', async () => {
  const tagged = (body) => (request, response) =>
    answer(request.headers['if-none-match'] ? 304 : 200, { etag: '"1"' }, body)(request, response);
  const site = await startSupplier({ '/p_1.xml': tagged('<a/>'), '/p_2.xml': tagged('<b/>') });
  const { pull } = puller({ url: `${site.url}/latest` });
  site.pages['/latest'] = answer(302, { location: 'p_1.xml' });
  await pull();
  site.pages['/latest'] = answer(302, { location: 'p_2.xml' });
  expect([await pull(), await pull()]).toEqual([['p_2.xml=<b/>'], []]);
});

describe('a delivery', () => {
  test('on a web page is not completed by the marker of the one before', async () => {
    const { add, pull } = await folder([], { ...ORDERED, parts: '_SUCCESS' });
    add('_SUCCESS', writtenOn(1, ''));
    add('n_2.xml', writtenOn(2, '<a/>'));
    expect(await pull()).toEqual([]);
    add('_SUCCESS', writtenOn(3, ''));
    expect(await pull()).toEqual(['n_2.xml']);
  });

  test('is not completed by a second link to one part', async () => {
    const site = await startSupplier({ '/': links('n_1.xml', 'n_1.xml?download=1'), '/n_1.xml': '<a/>' });
    const { pull } = puller({ url: site.url, find: '*.xml' }, { ...ORDERED, parts: 2 });
    await expect(pull()).rejects.toThrow('the same part');
  });

  test('that is not complete waits, with the updates after it', async () => {
    const names = ['n_1.xml', 's_1.xml', 'n_2.xml', 'delta_n_3.xml', 'delta_s_3.xml'];
    const { add, pull, pulling } = await folder(names, { ...ORDERED, parts: 2 });
    expect(await pull()).toEqual(['n_1.xml+s_1.xml']);
    expect(pulling.outcome.incomplete).toEqual(['Delivery 2 has 1 file (n_2.xml), and waits until it has 2.']);
    add('s_2.xml');
    expect(await pull()).toEqual(['n_2.xml+s_2.xml', 'delta_n_3.xml+delta_s_3.xml']);
  });

  test('waits for its marker, and is whole again when one part is replaced', async () => {
    const { add, pull } = await folder(['n_1.xml', 's_1.xml', 'ready_0.ok'], { ...ORDERED, parts: '*.ok' });
    expect(await pull()).toEqual([]);
    add('ready_1.ok', '');
    expect([await pull(), await pull()]).toEqual([['n_1.xml+s_1.xml'], []]);
    add('s_1.xml', '<new/>');
    expect(await pull()).toEqual(['n_1.xml+s_1.xml']);
  });

  test.each([
    [2, 'a_1.xml b_1.xml c_1.xml a_2.xml', 'excess incomplete'],
    ['*.done', 'a_20240101.xml a_20240102.xml 2024-01-02.done', 'incomplete complete'],
    ['_SUCCESS', '1/a_1.xml 1/_SUCCESS 2/a_2.xml', 'complete incomplete'],
    ['READY', 'a_1.xml@1 READY@2 a_2.xml@3', 'complete incomplete'],
    ['READY', 'a_1.xml READY a_2.xml', 'incomplete incomplete'],
  ])('with parts: %s, %s is %s', (parts, names, states) => {
    const files = names
      .split(' ')
      .map((name) => name.split('@'))
      .map(([path, time]) => ({ path, modified: time && new Date(Number(time)) }));
    const groups = groupDeliveries(feedWith(undefined, { ...ORDERED, parts }), files);
    expect(groups.map(({ state }) => state).join(' ')).toBe(states);
  });
});

describe('a secret', () => {
  const TOKEN = 'S3cret token/+';

  test("goes only to the source's origin", async () => {
    const store = await startSupplier({ '/a.xml': '<a/>', '/a.xml.md5': digest('md5', '<a/>') });
    const site = await startSupplier({
      '/': links('a.xml'),
      '/a.xml': answer(302, { location: `${store.url}/a.xml` }),
    });
    const login = { headers: { 'X-Key': variable('T') }, user: 'ann', password: variable('T') };
    await puller(
      { url: site.url, find: '*.xml', checksum: `${store.url}/{name}.md5`, ...login },
      {},
      { T: TOKEN },
    ).pull();
    const sent = ({ requests }) => requests.map(({ headers }) => [headers['x-key'], headers.authorization]);
    expect(sent(site)).toEqual(Array(2).fill([TOKEN, `Basic ${btoa(`ann:${TOKEN}`)}`]));
    expect(sent(store)).toEqual(Array(2).fill([undefined, undefined]));
  });

  test('is in no message and no memory, even if the server repeats it', async () => {
    const site = await startSupplier({
      '/get': ({ url }, response) => {
        const key = new URL(url, site.url).searchParams.get('k');
        response
          .writeHead(200, { 'content-disposition': `attachment; filename="${key}.xml"`, etag: '"1"' })
          .end('<a/>');
      },
      '/page': answer(200, {}, `<html><title>Bad key ${TOKEN}</title>`),
    });
    const { pull, memory } = puller({ url: `${site.url}/get?k=${variable('T')}` }, {}, { T: 'S3cret+token' });
    expect(await pull()).toEqual([`${variable('T')}.xml=<a/>`]);
    expect(JSON.stringify([...memory])).not.toContain('S3cret');
    for (const url of [
      `${site.url}/${variable('T')}/a.xml`,
      `${site.url}/page?k=${variable('T')}`,
      `http://${variable('T')}`,
    ]) {
      const error = await puller({ url }, {}, { T: TOKEN })
        .pull()
        .catch((thrown) => thrown);
      expect(error.stack).toMatch(/404|web page|not a valid/);
      expect(error.stack).not.toMatch(/S3cret/i);
    }
  });

  test.each(['S3cret+token%2F%2B', 'S3cret%20token/%2b', 'S3cret%2520token%252F%252B'])(
    'is not kept when a link spells it %s',
    async (spelling) => {
      const site = await startSupplier({ '/': links(`get?f=a.xml&k=${spelling}`), '/get': '<a/>' });
      const { pull, memory } = puller({ url: `${site.url}/?k=${variable('T')}`, find: '*.xml' }, {}, { T: TOKEN });
      await pull();
      expect([...memory.keys()]).toEqual([`${site.url}/get?f=a.xml&k=${variable('T')}`]);
    },
  );

  test('that is written in the address is known by its name', () => {
    const query = 'api-key=a&pwd=b&subscription-key=c&key=0123456789abcdefghijk&key=products_20240101&sku=1';
    expect(plainAddress(new URL(`http://host/?${query}`))).toBe('http://host/?key=products_20240101&sku=1');
  });

  test('that is missing is named before any request', async () => {
    const site = await startSupplier();
    await expect(async () => puller({ url: site.url, headers: { a: variable('ABSENT') } }).pull()).rejects.toThrow(
      'ABSENT',
    );
    expect(site.requests).toEqual([]);
  });
});

// These are only compared. Nothing connects to them.
describe('a private address', () => {
  const PUBLIC = ['93.184.216.34', '2606:2800:220:1::1'];
  const PRIVATE =
    '127.0.0.1 10.1.2.3 172.31.0.1 192.168.1.1 169.254.0.9 100.64.0.1 0.0.0.0 ::1 :: fe80::1 fd00::1 ::ffff:10.0.0.1 64:ff9b::a00:1';

  test.each(PRIVATE.split(' '))('%s is closed to a public source, and open to a private one', (address) => {
    for (const source of [PUBLIC, [], [PUBLIC[0], '10.0.0.1']])
      expect(() => checkDestination(source, 'host', [PUBLIC[0], address])).toThrow(`private address ${address}`);
    expect(() => checkDestination(['10.0.0.1'], 'host', [address])).not.toThrow();
  });

  test('is known however a link spells it', async () => {
    for (const host of ['0x7f.1', '2130706433', '[::ffff:a00:1]'])
      await expect(new AddressGuard(PUBLIC[0]).check(hostOf(new URL(`http://${host}/`)))).rejects.toThrow(
        'private address',
      );
  });

  test('is not one on the internet', () => {
    expect(() => checkDestination(PUBLIC, 'host', [...PUBLIC, '172.32.0.1', '64:ff9b::5db8:d822'])).not.toThrow();
  });
});

test.each([
  [{ url: 'example.org/a.xml' }, /must start with one of http/],
  [{ url: 'https://h/{date:YYYY}' }, /is not a date/],
  [{ url: `https://h/${variable('a-b')}` }, /Write a variable/],
  [{ url: 'ftp://h/a', headers: { a: 'b' } }, /is for http and https/],
  [{ url: 'sftp://h/a', privateKey: '-----BEGIN' }, /Keep the key out of the feed/],
  [{ url: 'sftp://h/a', hostKey: 'aa:bb' }, /must be a fingerprint/],
  [{ url: 'https://h/a', schedule: '30 24 * * *' }, /"24" cannot be the hour/],
  [{ url: 'https://h/a', schedule: 'daily' }, /five cron fields/],
  [{ url: 'https://h/a', fnd: '*' }, /Did you mean "find"/],
])('the source %j is refused', (source, message) => {
  expect(() => feedWith(source)).toThrow(message);
});

test('a source does not change what a feed means', () => {
  const feed = feedWith({ url: 'https://h/a', schedule: '*/15 2,14 * jan-Mar mon' });
  expect(feed.source.schedule).toEqual({ cron: ['*/15', '2,14', '*', 'JAN-MAR', 'MON'] });
  expect(feed.fingerprint).toBe(feedWith(undefined).fingerprint);
});
