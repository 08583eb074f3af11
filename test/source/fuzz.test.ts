// Packs documents into random nests of archives, and damages one of the layers. The rows must be the same, or refused.
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { LoadError } from '../../lib/errors.ts';
import { BZIP2, deflate64, sevenZip, TAR_BLOCK, tar, zip } from '../support/archives.ts';
import { LONG, PACKED } from '../support/packed.ts';
import { feedOf, readRows } from '../support/rows.ts';
import { forSeeds } from '../support/seeded.ts';

const feed = feedOf({ records: '/r/a', tables: { t: { columns: { v: '.' } } } });
const XML = '<r><a>1</a><a>2</a></r>';
const BZIP = Buffer.concat([BZIP2.start, BZIP2.end]);
const STUB = Buffer.from('MZ\x90\0 This program extracts itself.');

/** Written by real programs, for the methods that Node cannot write. */
const STREAMS = { xz: [PACKED.xz, PACKED.xzInTwo], zst: [PACKED.zstd], bz2: [BZIP] };
const ARCHIVES = [
  ...[PACKED.solid7z, PACKED.lzma7z, PACKED.bzip7z].map((content) => ({ suffix: '7z', content, values: ['1', '2'] })),
  ...Object.entries({ 12: BZIP, 93: PACKED.zstd, 95: PACKED.xz }).map(([method, data]) => ({
    suffix: 'zip',
    content: zip([{ name: 'a.xml', content: XML, method: Number(method), data }]),
    values: ['1', '2'],
  })),
  {
    suffix: 'zip',
    content: zip([
      { name: 'a.xml', content: '<r><a>xxxxx</a></r>', method: 9, data: deflate64('<r><a>x', 4, '</a></r>') },
    ]),
    values: ['xxxxx'],
  },
];
const LONG_ARCHIVES = [
  { suffix: '7z', content: PACKED.long7z, values: LONG },
  { suffix: 'zip', content: PACKED.lzmaZip, values: LONG },
];

function document(d, mustHaveChecksum) {
  if (d.chance(0.3)) {
    const suffix = d.pick(Object.keys(STREAMS));
    return { suffix: `xml.${suffix}`, content: d.pick(STREAMS[suffix]), values: ['1', '2'] };
  }
  const values = d.some(1, 3, () => String(d.between(0, 1e6)));
  const xml = `<r>${values.map((value) => `<a>${value}</a>`).join('')}</r>`;
  if (!mustHaveChecksum && d.chance(0.8)) return { suffix: d.pick(['xml', 'xml', 'gml']), content: xml, values };
  const cut = d.between(0, xml.length - 1);
  return { suffix: 'xml.gz', content: Buffer.concat([gzipSync(xml.slice(0, cut)), gzipSync(xml.slice(cut))]), values };
}

/** `spoil` is called for each archive, and may return other bytes for it. */
function archive(d, depth, spoil) {
  if (depth === 1 && d.chance(0.2)) return spoil(d.pick(d.chance(0.03) ? LONG_ARCHIVES : ARCHIVES));
  const suffix = d.pick(['zip', 'zip', 'zip', '7z', 'tar', 'tgz']);
  // A tar has no checksum for its content.
  const members = d.some(1, 3, () => (depth > 1 ? archive(d, depth - 1, spoil) : document(d, suffix === 'tar')));
  const entries = members.map(({ suffix, content }, at) => ({
    name: `${d.pick(['', 'in/'])}${'nop'[at]}.${suffix}`,
    content,
    method: d.pick([0, 0, 8]),
  }));
  if (d.chance(0.2)) entries.push({ name: 'schema.xsd', content: '<schema/>', method: 0 });
  const packers = {
    zip: () => zip(entries, { zip64: d.chance(0.3), descriptor: d.chance(0.3), comment: d.pick(['', '', 'nightly']) }),
    '7z': () => sevenZip(entries, { isSolid: d.chance(0.5), isStored: d.chance(0.5) }),
    tar: () => tar(entries, { isV7: d.chance(0.3) }),
    tgz: () => gzipSync(tar(entries)),
  };
  const content = packers[suffix]();
  const hasStub = suffix === 'zip' && d.chance(0.1);
  const values = members.flatMap((member) => member.values);
  return spoil({ suffix, content: hasStub ? Buffer.concat([STUB, content]) : content, values });
}

/** Headers and directories lie near the ends. */
function placeIn(d, { length }) {
  const near = d.between(0, Math.min(length - 1, d.pick([3, 30, 200])));
  return d.pick([near, length - 1 - near, d.between(0, length - 1), d.between(0, length - 1)]);
}

/** Never whole blocks of a tar, whose loss nothing could show. */
const someLength = (d) => d.between(1, d.pick([4, 40, TAR_BLOCK - 1]));
const splice = (bytes, start, count, added = []) =>
  Buffer.concat([bytes.subarray(0, start), Buffer.from(added), bytes.subarray(start + count)]);

const DAMAGE = {
  'a flipped bit': (d, bytes, at) => splice(bytes, at, 1, [bytes[at] ^ (1 << d.between(0, 7))]),
  'another byte': (d, bytes, at) => splice(bytes, at, 1, [d.pick([0, 0xff, d.between(0, 255)])]),
  zeros: (d, bytes, at) => Buffer.from(bytes).fill(0, at, Math.min(bytes.length, at + d.between(2, 40))),
  'a lost end': (_, bytes, at) => bytes.subarray(0, Math.max(1, at)),
  'a lost piece': (d, bytes, at) => splice(bytes, Math.max(1, at), someLength(d)),
  'a repeated piece': (d, bytes, at) => splice(bytes, at, 0, bytes.subarray(at, at + someLength(d))),
};

test('a damaged archive gives the same rows, or a clean error', { timeout: 0 }, async () => {
  const mustReach = [...Object.keys(DAMAGE), 'joined', 'whole', 'inner damage', 'the same rows', 'an error'];
  await forSeeds(600, mustReach, async (d, { show, reached }) => {
    const kind = d.pick([...Object.keys(DAMAGE), 'a flipped bit', 'a flipped bit', 'joined', 'whole']);
    let isSpoiled = kind === 'whole';
    function spoil(file) {
      isSpoiled = true;
      if (kind !== 'joined') return { ...file, content: DAMAGE[kind](d, file.content, placeIn(d, file.content)) };
      const other = archive(d, 1, (each) => each);
      const content = Buffer.concat([file.content, other.content]);
      return { ...file, content, values: [...file.values, ...other.values] };
    }
    let packed = 0;
    const victim = d.between(0, kind === 'joined' ? 0 : 5);
    const inner = archive(d, d.between(1, 3), (file) => (!isSpoiled && packed++ === victim ? spoil(file) : file));
    reached('inner damage', isSpoiled, kind !== 'whole');
    const { content, values } = isSpoiled ? inner : spoil(inner);
    show({ kind, base64: content.toString('base64') });
    reached(kind);

    const outcome = await readRows(content, feed, { name: 'upload', batchSize: 16_384 }).catch((error) => {
      if (kind === 'whole' || !(error instanceof LoadError)) throw error;
      expect(error.message).toMatch(/^upload\b|`maxRejects`/);
    });
    reached(outcome ? 'the same rows' : 'an error', kind !== 'whole');
    if (outcome) expect(outcome.tables.t.map(({ v }) => v).join(), outcome.warnings.join()).toBe(values.join());
    if (kind === 'whole') expect(outcome.warnings.filter((text) => !text.includes('empty.txt'))).toEqual([]);
  });
});
