// Every byte of an archive is accounted for, and no entry that could be XML is passed over in silence.
import { deflateRawSync, gzipSync } from 'node:zlib';
import { describe, expect, test, vi } from 'vitest';
import { documents } from '../../lib/source/documents.ts';
import { BZIP2, sevenZip, TAR_BLOCK, tar, zip } from '../support/archives.ts';
import { memorySource } from '../support/files.ts';
import { PACKED } from '../support/packed.ts';
import { failureOf, readColumn, valuesOf } from '../support/read.ts';

const entry = (name, value, more) => ({ name, content: `<r><a>${value}</a></r>`, ...more });
const [A, B] = [entry('a.xml', 1), entry('b.xml', 2)];
const joined = (...parts) =>
  Buffer.concat(parts.map((part) => (Buffer.isBuffer(part) ? part : Buffer.from(part, 'latin1'))));
const BZIP = joined(BZIP2.start, BZIP2.end);
const LINK = 0o120777;
/** It has the signatures among its constants. */
const PROGRAM = joined('MZ\x90\0PK\x03\x04\0\0\0\0PK\x05\x06\0\0\0\0', '7z\xbc\xaf\x27\x1c', Buffer.alloc(64));
const SIGNING_BLOCK = joined('\x20\0\0\0\0\0\0\0', 'signed!!', '\x20\0\0\0\0\0\0\0', 'APK Sig Block 42');
const ZIP_OF_ZIPS = zip([A, B].map((each) => ({ name: `${each.name}.zip`, content: zip([each]), method: 0 })));
const pax = (record, type = 'x') => ({ name: 'pax', type, content: `${record.length + 4} ${record}\n` });
const hardLink = (name, target) => ({ name, type: 1, patch: (header) => header.write(target, 157) });
/** Its data is not what its CRC is for. */
const spoiled = (name, size = 9) => ({
  name,
  content: Buffer.alloc(size, 'a'),
  data: deflateRawSync(Buffer.alloc(size, 'b')),
});

function flipped(bytes, at, bits) {
  const copy = Buffer.from(bytes);
  copy[at] ^= bits;
  return copy;
}

/** Changes a byte of the last entry of a zip's directory. */
const inDirectory = (bytes, at, bits) => flipped(bytes, bytes.lastIndexOf('PK\x01\x02') + at, bits);

async function read(content, options) {
  const { tables, warnings } = await readColumn(content, options);
  return [tables.t.map(({ v }) => v).join(), ...warnings];
}

test.each([
  ['a self-extracting zip', joined(PROGRAM, zip([A, B]))],
  ['a self-extracting zip whose offsets count the program', joined(PROGRAM, zip([A, B], { startsAt: PROGRAM.length }))],
  ['a zip that was to be split, but fitted in one part', joined('PK00', zip([A, B], { startsAt: 4 }))],
  ['a zip with padding', joined(zip([{ ...A, after: Buffer.alloc(100) }, B]), Buffer.alloc(10_000))],
  ["a zip with Android's signatures", zip([A, { ...B, after: joined(Buffer.alloc(9), SIGNING_BLOCK) }])],
  ['a zip whose comment is XML', zip([A, B], { comment: '<?xml version="1.0"?><note/>' })],
  ['a zip with an empty folder that claims a method', zip([{ name: 'in/', data: Buffer.alloc(0) }, A, B])],
  ['a zip whose file is marked as a link', zip([A, { ...B, mode: LINK }])],
  ['a zip with other slashes in a header', flipped(zip([entry('d/a.xml', 1), B]), 31, 0x2f ^ 0x5c)],
  ['a zip with hidden clutter', zip([{ name: '.gitignore', content: '*.tmp' }, { name: 'in/.keep' }, A, B])],
  ['a self-extracting zip in a zip', zip([{ name: 'in.zip', content: joined(PROGRAM, zip([A, B])) }])],
  ['a v7 tar', tar([A, B], { isV7: true })],
  ['a labelled tar', tar([{ name: 'nightly', type: 'V', patch: (header) => header.fill(0, 257) }, A, B])],
  ['an incremental tar', tar([{ name: 'in/', type: 'D', content: 'Ya.xml\0\0' }, A, B])],
  ['a tar whose first name looks like bzip2', tar([entry('BZh9.xml', 1), B])],
  [
    'a tar with a size in binary',
    tar([{ ...A, patch: (header) => header.write(`\x80${'\0'.repeat(10)}\x0f`, 124, 'latin1') }, B]),
  ],
  [
    'a tar with a size in a pax header',
    tar([pax('size=000015'), { ...A, patch: (header) => header.fill('0', 124, 135) }, B]),
  ],
  ['zstd among frames to be skipped', joined('\x50\x2a\x4d\x18\x01\0\0\0x', PACKED.zstd, '\x5e\x2a\x4d\x18\0\0\0\0')],
])('%s is read with no warning', async (_, content) => {
  expect(await read(content)).toEqual(['1,2']);
});

test('a zip whose directory is in another order than its entries', async () => {
  const bytes = zip([A, B]);
  const [first, second, end] = [bytes.indexOf('PK\x01\x02'), bytes.lastIndexOf('PK\x01\x02'), bytes.length - 22];
  const parts = [[0, first], [second, end], [first, second], [end]].map((range) => bytes.subarray(...range));
  expect(await read(joined(...parts))).toEqual(['2,1']);
});

test('long names in a tar', async () => {
  const long = `${'x'.repeat(120)}.xml`;
  const prefixed = { ...A, patch: (header) => header.write('in', 345) };
  const archive = tar([{ name: 'long', type: 'L', content: `${long}\0` }, A, pax('path=in/pax.xml'), A, prefixed, B]);
  expect(await valuesOf(archive, { column: 'entry-name()' })).toEqual([long, 'in/pax.xml', 'in/a.xml', 'b.xml']);
});

test.each([
  ['text before a zip', joined('HTTP/1.1 200 OK\r\n\r\n', zip([A, B])), '19 stray bytes before the start of the zip'],
  ['a web page after a zip', joined(zip([A, B]), '<html></html>'), '13 stray bytes after the end of the zip'],
  ['bytes between the entries of a zip', zip([{ ...A, after: 'abc' }, B]), '3 stray bytes inside the zip'],
  [
    "bytes after a zip entry's stream",
    zip([{ ...A, data: joined(deflateRawSync(A.content), 'abc') }, B]),
    '3 stray bytes',
  ],
  ['an old version of a zip entry', zip([entry('a.xml', 0, { isListed: false }), A, B]), 'stray bytes before'],
  ['a zip whose comment is cut', zip([A, B], { comment: 'nightly' }).subarray(0, -1), 'comment is cut short'],
  ['a line end after a 7z', joined(sevenZip([A, B]), '\n'), '1 stray byte after the end of the 7z'],
  ['bytes before the header of a 7z', sevenZip([A, B], { gap: 'abc' }), '3 stray bytes inside the 7z'],
  [
    'stray bytes in an inner archive',
    zip([{ name: 'in.7z', content: joined(PACKED.solid7z, '\n') }]),
    'Entry "in.7z": Passed',
  ],
  ['joined tars', joined(tar([A]), tar([B])), 'goes on after an end mark'],
  ['a damaged note', zip([A, spoiled('notes.txt'), B]), '"notes.txt" (damaged)'],
  ['a long damaged image', zip([A, spoiled('c.png', 2e6), B]), '"c.png" (damaged)'],
  ['a damaged hidden file', zip([A, spoiled('.c'), B]), '".c" (hidden)'],
  ['a symbolic link in a tar', tar([A, B, { name: 'c.xml', type: 2 }]), '"c.xml" (a link)'],
  ['a link in a zip', zip([A, B, { name: 'c.xml', content: 'a.xml', mode: LINK }]), '"c.xml" (a link)'],
  ['a link in a 7z', sevenZip([A, { name: 'c.xml', content: 'a.xml', mode: LINK }, B]), '"c.xml" (a link)'],
  ['a hidden document', zip([A, B, entry('in/.c', 3)]), '"in/.c" (hidden)'],
  ['a hidden archive', zip([A, B, { name: '.c.zip', content: zip([A]) }]), '".c.zip" (hidden)'],
  ['an encrypted side file', zip([A, B, { name: 'c.pdf', content: 'x', flags: 1 }]), '"c.pdf" (unreadable)'],
  ['an entry in lz4', zip([A, B, { name: 'c.lz4', content: joined('\x04\x22\x4d\x18') }]), '(compressed with lz4)'],
])('%s: a warning', async (_, content, warning) => {
  const [values, ...warnings] = await read(content);
  expect([values, warnings.filter((text) => !text.includes('(empty)'))]).toEqual([
    '1,2',
    [expect.stringContaining(warning)],
  ]);
});

describe.each([
  ['tar', tar],
  ['zip', zip],
  ['7z', sevenZip],
])('a %s', (_, pack) => {
  test('that holds a name twice is read whole, with a warning', async () => {
    expect(await read(pack([A, entry('./a.xml', 2)]))).toEqual(['1,2', expect.stringContaining('"a.xml" twice')]);
    const inner = [A, B].map((each) => ({ name: 'in.zip', content: zip([each]) }));
    expect(await read(pack(inner))).toEqual(['1,2', expect.stringContaining('"in.zip" twice')]);
  });

  test('gives a hidden entry to `entries` only if that has the dot', async () => {
    const archive = pack([A, entry('.b.xml', 2)]);
    expect(await read(archive, { entries: '*.xml' })).toEqual(['1', expect.stringContaining('".b.xml" (hidden)')]);
    expect(await read(archive, { entries: 'a.xml' })).toEqual(['1']);
    expect(await read(archive, { entries: '.*.xml' })).toEqual(['2']);
  });

  test.each([undefined, '*.zip/*.xml', '*.xml'])(
    'fails if an inner zip is none, with `entries` %s',
    async (entries) => {
      const archive = pack([
        { name: 'a.zip', content: zip([A]) },
        { name: 'b.zip', content: 'Access denied' },
      ]);
      expect(await failureOf(archive, { entries })).toMatch(/"b.zip".*Access denied/);
    },
  );
});

describe.each([
  ['a tar', tar],
  ['a tar.gz', (entries) => gzipSync(tar(entries))],
])('a hard link in %s', (_, pack) => {
  test.each([
    [
      'is read as its file',
      [A, B, hardLink('c.xml', './a.xml'), entry('d.xml', 3), hardLink('e.xml', 'b.xml')],
      '1,2,1,3,2',
    ],
    ['may lead to a file that is not read', [entry('a.xsd', 1), hardLink('a.xml', 'a.xsd'), B], '1,2'],
    ['may lead to an archive', [{ name: 'a.docx', content: zip([A]) }, hardLink('a.zip', 'a.docx')], '1'],
    ['may have its target in a pax header', [A, B, pax('linkpath=b.xml'), hardLink('c.xml', 'b')], '1,2,2'],
    ['may have a long target', [A, B, { name: 'k', type: 'K', content: 'b.xml' }, hardLink('c.xml', 'b')], '1,2,2'],
    ['is read once if it is repeated', [A, hardLink('c.xml', 'a.xml'), hardLink('c.xml', 'a.xml')], '1,1'],
    ['adds nothing if it leads to itself', [A, hardLink('./a.xml', 'a.xml'), B], '1,2'],
  ])('%s', async (_, entries, values) => {
    expect(await read(pack(entries))).toEqual([values]);
  });

  test('has what its target held at that point', async () => {
    const entries = [entry('a', 1), hardLink('b.xml', 'a'), entry('a', 2), hardLink('c.xml', 'a')];
    expect(await read(pack(entries), { entries: '*.xml' })).toEqual(['1,2']);
  });
});

test('warnings about stray bytes leave room for others', async () => {
  const entries = Array.from({ length: 60 }, (_, at) => ({
    name: `${at}.gz`,
    content: joined(gzipSync(A.content), '\n'),
  }));
  const warnings = (await read(zip([...entries, entry('.b.xml', 2)]))).slice(1);
  expect(warnings).toHaveLength(12);
  expect(warnings.at(-1)).toContain('".b.xml" (hidden)');
});

const FILES = {
  zip: zip([A]),
  '7z': sevenZip([A]),
  tar: tar([A]),
  gzip: gzipSync(A.content),
  bzip2: BZIP,
  xz: PACKED.xz,
  zstd: PACKED.zstd,
};

test.each(Object.keys(FILES))('%s that is joined to another file is refused', async (format) => {
  for (const [other, bytes] of Object.entries({ ...FILES, XML: B.content })) {
    if (other === format && format !== 'zip' && format !== '7z') continue;
    expect(await failureOf(joined(FILES[format], bytes)), other).toContain('joined to another file');
  }
});

test.each(['gzip', 'bzip2', 'xz', 'zstd'])(
  'a further %s stream with a broken start is no stray bytes',
  async (format) => {
    for (const bits of [1, FILES[format][0]]) {
      const content = joined(FILES[format], flipped(FILES[format], 0, bits));
      expect(await failureOf(content, { documents: 'many' })).toContain('a further stream has a broken start');
    }
  },
);

test('pzstd is refused when cut in or after the size that it puts before a frame', async () => {
  const size = joined('\x50\x2a\x4d\x18\x04\0\0\0\x20\0\0\0');
  for (let end = 1; end <= size.length; end++)
    expect(await failureOf(joined(PACKED.zstd, size.subarray(0, end)))).toContain('unexpected end of file');
});

test('a zip of zips is refused when cut anywhere, also after a program', async () => {
  for (let end = 1; end < ZIP_OF_ZIPS.length; end += end < ZIP_OF_ZIPS.length - 30 ? 7 : 1) {
    await failureOf(ZIP_OF_ZIPS.subarray(0, end));
    await failureOf(joined(PROGRAM, ZIP_OF_ZIPS.subarray(0, end)));
  }
});

const TWO = zip([A, entry('n.xml', 2)]);
const storedGml = zip([A, { name: 'b.gml', content: `<r>${'<a>2</a>'.repeat(9000)}</r>`, method: 0 }]);
const NOISE = joined('\x91\x02\xe7\x13'.repeat(50));

test.each([
  ['a name that has become hidden', inDirectory(TWO, 46, 0x40), 'one name in the directory and another'],
  ["a name that has become a style sheet's", inDirectory(TWO, 49, 0x1e), 'one name in the directory and another'],
  ['another method', inDirectory(TWO, 10, 8), 'one method in the directory and another'],
  ['another CRC', inDirectory(TWO, 16, 1), 'one CRC in the directory and another'],
  ['a size that has become 0', inDirectory(TWO, 24, 15), 'one size in the directory and another'],
  [
    'a size that its descriptor denies',
    inDirectory(zip([A, entry('b.xsd', 2)], { descriptor: true }), 24, 15),
    'after its data',
  ],
  ['an entry listed twice', inDirectory(zip([A, A]), 42, zip([A]).indexOf('PK\x01\x02')), 'entries overlap'],
  ['an entry that is not listed', zip([A, { ...B, isListed: false }]), '"b.xml", which its directory does not list'],
  ['a first entry that is not listed', zip([{ ...A, isListed: false }, B]), '"a.xml", which its directory'],
  ['an entry that damage has made other than XML', flipped(storedGml, storedGml.lastIndexOf('<r>'), 1), 'CRC'],
  [
    'a tar of zips with a broken signature',
    flipped(tar([A, { name: 'b.zip', content: zip([B]) }]), 257, 1),
    'tar data',
  ],
  [
    'a gzip entry that has lost its signature',
    tar([A, { name: 'b.gml.gz', content: flipped(FILES.gzip, 0, 1) }]),
    '"b.gml.gz"',
  ],
  ['an entry that is all zeros', tar([A, { name: 'b.xml', content: Buffer.alloc(100) }]), '"b.xml": It is not XML'],
  ['a broken pax header', flipped(tar([pax('path=in/pax.xml'), A]), TAR_BLOCK, 2), 'a header is broken'],
  ['a hard link to nothing', tar([A, hardLink('c.xml', 'b.xml')]), 'hard link to "b.xml", which the tar lacks'],
  ['a damaged entry of no known format', zip([A, spoiled('b.dat')]), 'CRC'],
  ['a damaged .txt, if XML has that name', zip([spoiled('b.txt'), entry('a.TXT', 1)]), 'CRC'],
  ['a sparse entry', tar([pax('GNU.sparse.major=1'), A]), 'sparse file'],
  ['a later volume of a GNU tar', tar([{ ...A, type: 'M' }, B]), 'later volume of a split tar'],
  ['a later volume of a pax tar', tar([pax('GNU.volume.filename=a.xml', 'g'), B]), 'later volume of a split tar'],
  ['the last part of a zip', zip([A, B]).subarray(10), 'last part of a split archive'],
  ['a later volume with no telling name', NOISE, 'If it is a later volume of a split archive'],
  ['a self-extracting 7z', joined(PROGRAM, PACKED.solid7z), 'self-extracting 7z'],
  [
    'a self-extracting 7z of a zip',
    joined(PROGRAM, sevenZip([{ name: 'a.zip', content: zip([A]) }], { isStored: true })),
    'self-extracting 7z',
  ],
  ['a RAR of a zip', joined('Rar!\x1a\x07\0', zip([A])), 'a RAR archive'],
  ['lz4', joined('\x04\x22\x4d\x18\x64\x40\xa7'), 'compressed with lz4'],
  ['XML in lz4, in a zip', zip([A, { name: 'b.xml.lz4', content: joined('\x04\x22\x4d\x18') }]), 'compressed with lz4'],
  ['.lzma', joined('\x5d\0\0\x80\0', '\xff'.repeat(8), '\0\x1e'), '.lzma format'],
  ['.lzma that knows its size', joined('\x5d\0\0\x80\0\x0f', Buffer.alloc(8), '\x1e'), '.lzma format'],
  [
    'a frame of pzstd that has grown over the next',
    joined(PACKED.zstd, '\x50\x2a\x4d\x18\x14\0\0\0size', PACKED.zstd),
    'too long',
  ],
  ['zstd that needs a dictionary', joined('\x28\xb5\x2f\xfd\x21\x07\x0f'), 'needs a dictionary'],
])('%s is refused with the cause', async (_, content, cause) => {
  expect(await failureOf(content)).toContain(cause);
});

test.each(['a.7z.002', 'a.zip.013', 'a.z02', 'a.tar.gz.ab'])('%s is known as a later volume', async (name) => {
  expect(await failureOf(joined(NOISE, zip([A])), { name })).toContain('it is a later volume of a split archive');
});

async function readAll(source) {
  let count = 0;
  for await (const { chunks } of documents(source, { warn: expect.unreachable })) {
    for await (const _ of chunks);
    count++;
  }
  return count;
}

test.each([
  ['zip', (entries) => zip(entries, { descriptor: true })],
  ['7z', sevenZip],
])('the entries of a %s do not cost a read each', async (_, pack) => {
  const source = memorySource(pack(Array.from({ length: 1000 }, (_, at) => entry(`${at}.xml`, at))));
  const reads = vi.spyOn(source, 'read');
  expect(await readAll(source)).toBe(1000);
  expect(reads.mock.calls.length).toBeLessThan(20);
});

test('entries share their decoders, also after a failure', async () => {
  await failureOf(flipped(BZIP2.blocks, 100, 1));
  await failureOf(flipped(PACKED.xzLong, 100, 1));
  const contents = Array(30).fill([BZIP, PACKED.xz, PACKED.xzLong, BZIP2.blocks]).flat();
  const instances = vi.spyOn(WebAssembly, 'Instance');
  expect(await readAll(memorySource(tar(contents.map((content, at) => ({ name: `${at}.xml`, content })))))).toBe(120);
  expect(instances.mock.calls.length).toBeLessThan(10);
  instances.mockRestore();
});
