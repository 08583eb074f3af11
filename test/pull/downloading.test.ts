import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { previewPull } from '../../lib/pull/pull-files.ts';
import { answer, digest, links, puller, serve, startSupplier } from '../support/supplier.ts';

const numbered = (letter) => `<r>${Array.from({ length: 30_000 }, (_, at) => `<${letter}${at}/>`).join('')}</r>`;
const [BIG, OTHER] = [numbered('a'), numbered('b')];
const LONG_AGO = 'Mon, 01 Jan 2024 00:00:00 GMT';

async function fileAt(page, source = {}, path = '/a.xml') {
  const site = await startSupplier({ [path]: page });
  return { site, ...puller({ url: site.url + path, ...source }) };
}

/** Each request gets the next handler, and the last one stays. */
const inTurn =
  (...handlers) =>
  (request, response) =>
    (handlers.length > 1 ? handlers.shift() : handlers[0])(request, response);
const file = (body, options) => (request, response) => serve(request, response, body, options);
const cutWith = (headers, body) => (_, response) =>
  response
    .writeHead(200, { 'content-length': body.length, ...headers })
    .write(body.slice(0, 100_000), () => response.socket.end());

describe('a fixed address', () => {
  test('is downloaded only when its ETag changes', async () => {
    const { site, pull } = await fileAt('<a/>');
    expect([await pull(), await pull(), site.sent]).toEqual([['a.xml=<a/>'], [], ['/a.xml']]);
    site.pages['/a.xml'] = '<b/>';
    expect(await pull()).toEqual(['a.xml=<b/>']);
    expect(site.requests[0].headers['user-agent']).toMatch(/^xmlsluice/);
  });

  test('is judged by its content if it has no validator, or one that always changes', async () => {
    let [body, count] = ['<a/>', 0];
    for (const headers of [() => ({}), () => ({ etag: `"${count++}"` })]) {
      body = '<a/>';
      const { pull } = await fileAt((_, response) => response.writeHead(200, headers()).end(body));
      expect([await pull(), await pull()]).toEqual([['a.xml=<a/>'], []]);
      body = '<b/>';
      expect(await pull()).toEqual(['a.xml=<b/>']);
    }
  });

  test('is not judged by a time that is this very second', async () => {
    const sameSecond = { 'last-modified': LONG_AGO, date: LONG_AGO };
    const { pull } = await fileAt(inTurn(answer(200, sameSecond, '<a/>'), answer(200, sameSecond, '<b/>')));
    expect([await pull(), await pull()]).toEqual([['a.xml=<a/>'], ['a.xml=<b/>']]);
  });

  test('is new if its time goes back', async () => {
    let [body, modified] = ['<a/>', 'Tue, 02 Jan 2024 00:00:00 GMT'];
    const { pull } = await fileAt(({ headers }, response) =>
      Date.parse(headers['if-modified-since']) >= Date.parse(modified)
        ? response.writeHead(304).end()
        : response.writeHead(200, { 'last-modified': modified }).end(body),
    );
    expect([await pull(), await pull()]).toEqual([['a.xml=<a/>'], []]);
    [body, modified] = ['<b/>', LONG_AGO];
    expect(await pull()).toEqual(['a.xml=<b/>']);
  });

  test.each([
    ['attachment; filename="p 1.xml"', 'p 1.xml'],
    ["attachment; filename=x.xml; filename*=UTF-8''gr%C3%BCn.xml", 'grün.xml'],
    ['attachment; filename="../../up.xml"', 'up.xml'],
    ['attachment; filename=..%2F..%5Cup%0A.xml', 'up_.xml'],
    ['attachment; filename=".."', 'get'],
  ])('is named by %s', async (header, name) => {
    const { pull } = await fileAt(answer(200, { 'content-disposition': header }, '<a/>'), {}, '/get');
    expect(await pull()).toEqual([`${name}=<a/>`]);
  });

  test('takes the name that a redirect leads to, and its cookie', async () => {
    const { site, pull } = await fileAt(
      answer(302, { location: 'v2.xml', 'set-cookie': 's=1; Path=/' }),
      {},
      '/latest',
    );
    site.pages['/v2.xml'] = ({ headers }, response) => response.end(`<${headers.cookie}/>`);
    expect(await pull()).toEqual(['v2.xml=<s=1/>']);
  });

  test("may redirect to a host's name, and a path in raw UTF-8", async () => {
    const store = await startSupplier({ '/gr%C3%BCn.xml': '<a/>' });
    const location = Buffer.from(`${store.url.replace('127.0.0.1', 'localhost')}/grün.xml`).toString('latin1');
    const raw = ({ socket }) => socket.end(`HTTP/1.1 302 Found\r\nLocation: ${location}\r\n\r\n`, 'latin1');
    expect(await (await fileAt(raw, {}, '/latest')).pull()).toEqual(['grün.xml=<a/>']);
  });

  test('is not downloaded by a dry run', async () => {
    const { site, feed } = await fileAt('<a/>');
    const { files } = await previewPull(feed, [], { variables: {} });
    expect([files.map(({ name, size }) => [name, size]), site.sent]).toEqual([[['a.xml', 4]], []]);
  });
});

describe('a download that breaks off', () => {
  test('goes on from there, as often as it makes progress', async () => {
    const cuts = Array.from({ length: 8 }, (_, at) => file(BIG, { cutAt: 30_000 * (at + 1) }));
    const { site, pull } = await fileAt(inTurn(...cuts, file(BIG)));
    expect(await pull()).toEqual([`a.xml=${BIG}`]);
    expect(site.requests.slice(1).every(({ headers }) => headers.range)).toBe(true);
  });

  const ignoringIfRange = ({ headers }, response) => {
    const start = Number(/\d+/.exec(headers.range)[0]);
    const range = `bytes ${start}-${OTHER.length - 1}/${OTHER.length}`;
    response.writeHead(206, { etag: '"new"', 'content-range': range }).end(OTHER.slice(start));
  };
  test.each([
    ['the file has changed', [file(BIG, { cutAt: 100_000 })]],
    ['it has changed, and the server ignores If-Range', [file(BIG, { cutAt: 100_000 }), ignoringIfRange]],
    ['there is no validator', [cutWith({}, BIG)]],
    ['the ETag is weak', [cutWith({ etag: 'W/"1"' }, BIG), answer(200, { etag: 'W/"1"' }, OTHER)]],
  ])('starts again if %s', async (_, first) => {
    const { pull } = await fileAt(inTurn(...first, file(OTHER)));
    expect(await pull()).toEqual([`a.xml=${OTHER}`]);
  });

  test('fails, with its address, if it never ends', async () => {
    const { site, pull, memory } = await fileAt(cutWith({}, BIG));
    await expect(pull()).rejects.toThrow(`${site.url}/a.xml: The download broke off`);
    expect(memory.size).toBe(0);
  });

  test('is given up when it stalls', async () => {
    const stall = (_, response) => response.writeHead(200, { 'content-length': 9 }).write('<a');
    const { pull } = await fileAt(inTurn(stall, file('<b/>')));
    expect(await pull()).toEqual(['a.xml=<b/>']);
  });

  test.each([
    ['the same', BIG],
    ['another', OTHER],
  ])('goes on in another run from a checkpoint, with %s file', async (_, later) => {
    const { site, pull } = await fileAt(BIG, { checksum: 'SUMS' });
    site.pages['/SUMS'] = `${digest('md5', BIG)}  a.xml`;
    let [kept, checkpoint] = [Buffer.alloc(0), undefined];
    async function save(download, mustStop) {
      kept = kept.subarray(0, download.offset);
      for await (const chunk of download.chunks) {
        kept = Buffer.concat([kept, chunk]);
        checkpoint = JSON.stringify(download.checkpoint());
        if (mustStop) throw new Error('out of time');
      }
      return kept;
    }
    await expect(pull({ save: (download) => save(download, true) })).rejects.toThrow('out of time');
    const range = `bytes=${kept.length}-`;
    Object.assign(site.pages, { '/a.xml': later, '/SUMS': `${digest('md5', later)}  a.xml` });
    const { length } = site.requests;
    expect(await pull({ save, checkpointOf: () => JSON.parse(checkpoint) })).toEqual([`a.xml=${later}`]);
    expect(site.requests[length].headers.range).toBe(range);
  });
});

describe('a server', () => {
  test('that is busy is asked again, unless it asks for a long wait', async () => {
    const { site, pull } = await fileAt(inTurn(answer(503), answer(429, { 'retry-after': '100' }), file('<a/>')));
    expect(await pull()).toEqual(['a.xml=<a/>']);
    site.pages['/a.xml'] = answer(429, { 'retry-after': new Date(Date.now() + 3_600_000).toUTCString() });
    await expect(pull()).rejects.toThrow('wait of 60 minutes');
    expect(site.requests).toHaveLength(4);
  });

  test.each([
    [answer(500), /500 Internal Server Error\. That was attempt 5/],
    [answer(401), /401 Unauthorized\. Check the source's `headers`/],
    [answer(204), /204/],
    [answer(302, { location: '/a.xml' }), /more than 10 times/],
    [answer(302, { location: 'gopher:x' }), /not HTTP/],
    [links('/login'), /web page/],
    [answer(200, {}, '<?xml version="1.0"?><!-- x --><html><title>Sign in</title>'), /titled "Sign in".*login page/],
    [answer(200, { 'content-type': 'text/html' }, '<br /><b>Fatal error</b>'), /web page/],
    [answer(200, {}, '<Error><Code>Denied</Code></Error>'), /an error page/],
    [answer(200, {}, '{"error":"quota"}'), /JSON/],
    [answer(200, { 'content-encoding': 'lzw' }, 'x'), /Content-Encoding "lzw"/],
  ])('is refused (%#)', async (page, message) => {
    await expect((await fileAt(page)).pull()).rejects.toThrow(message);
  });

  test('may call XML text/html', async () => {
    expect(await (await fileAt(answer(200, { 'content-type': 'text/html' }, '<r/>'))).pull()).toEqual(['a.xml=<r/>']);
  });

  test.each([
    ['gzip', gzipSync],
    ['deflate', deflateSync],
    ['deflate', deflateRawSync],
    ['gzip, br', (body) => brotliCompressSync(gzipSync(body))],
  ])('may compress with %s', async (encoding, compress) => {
    const body = compress(BIG);
    const { pull } = await fileAt(answer(200, { 'content-encoding': encoding, 'content-length': body.length }, body));
    expect(await pull()).toEqual([`a.xml=${BIG}`]);
  });

  test('may call a .gz file encoded, whether or not it compresses it again', async () => {
    const packed = gzipSync('<a/>');
    for (const body of [packed, gzipSync(packed)]) {
      const page = answer(200, { 'content-encoding': 'gzip' }, body);
      const { site, pull } = await fileAt(page, { checksum: '{name}.md5' }, '/a.xml.gz');
      site.pages['/a.xml.gz.md5'] = digest('md5', packed);
      expect(await pull()).toEqual([`a.xml.gz=${packed}`]);
    }
  });
});

describe('a checksum', () => {
  const forms = (body) => [
    digest('sha1', body).toUpperCase(),
    `${digest('md5', 'x')}  b.xml\r\n${digest('md5', body)} *./dumps/a.xml\r\n`,
    `SHA512 (b.xml) = ${digest('sha512', 'x')}\nSHA512 (a.xml) = ${digest('sha512', body)}`,
    `SHA2-256(a.xml)= ${digest('sha256', body)}`,
    `${digest('sha256', body)}  -`,
    `a.xml ${digest('sha256', body)}`,
  ];

  test.each(forms('<a/>').map((right, at) => [right, forms('<b/>')[at]]))('is read from %j', async (right, wrong) => {
    const { site, pull } = await fileAt('<a/>', { checksum: 'SUMS' });
    site.pages['/SUMS'] = wrong;
    await expect(pull()).rejects.toThrow(/checksum is \w+, but the supplier gives/);
    site.pages['/SUMS'] = right;
    expect(await pull()).toEqual(['a.xml=<a/>']);
  });

  test('must be there, and be for this file', async () => {
    const { site, pull } = await fileAt('<a/>', { checksum: 'SUMS' });
    await expect(pull()).rejects.toThrow(/checksum cannot be read.*SUMS.*404/);
    site.pages['/SUMS'] = `${digest('md5', '<a/>')}  other.xml`;
    await expect(pull()).rejects.toThrow(/no MD5, .* checksum for a.xml/);
  });
});
