// Archives written field by field from their specifications, so that a test can make any variant of one.
import { crc32, deflateRawSync } from 'node:zlib';

function fields(...pairs) {
  return Buffer.concat(
    pairs.map(([size, value]) => {
      const bytes = Buffer.alloc(8);
      bytes.writeBigUInt64LE(BigInt(value));
      return bytes.subarray(0, size);
    }),
  );
}

const DESCRIPTOR_FLAG = 8;

/**
 * Each entry is { name, content }, and may set `method`, `flags`, its Unix `mode`, its compressed `data`, bytes to put
 * `after` it, and `isListed`. With `startsAt`, the offsets count that many bytes before the first entry.
 */
export function zip(entries, { zip64 = false, descriptor = false, comment = '', startsAt = 0 } = {}) {
  const short = (value) => [4, zip64 ? 0xffffffff : value];
  const width = zip64 ? 8 : 4;
  const parts = [];
  const directory = [];
  let offset = startsAt;
  for (const {
    name: text,
    content = '',
    method = 8,
    flags = 0,
    mode = 0,
    after = '',
    isListed = true,
    ...entry
  } of entries) {
    const [name, plain] = [Buffer.from(text), Buffer.from(content)];
    const data = entry.data ?? (method === 8 ? deflateRawSync(plain) : plain);
    const how = fields([2, 45], [2, flags | (descriptor ? DESCRIPTOR_FLAG : 0)], [2, method], [4, 0x210000]);
    const sizes = fields([4, crc32(plain)], short(data.length), short(plain.length));
    const extra = zip64 ? fields([2, 1], [2, 24], [8, plain.length], [8, data.length], [8, offset]) : fields();
    const lengths = fields([2, name.length], [2, extra.length]);
    const trailer = descriptor
      ? [fields([4, 0x08074b50], [4, crc32(plain)], [width, data.length], [width, plain.length])]
      : [];
    const local = [fields([4, 0x04034b50]), how, descriptor ? Buffer.alloc(12) : sizes, lengths, name, extra];
    const place = fields([6, 0], [2, 0], [2, mode], short(offset));
    if (isListed)
      directory.push(Buffer.concat([fields([4, 0x02014b50], [2, 45]), how, sizes, lengths, place, name, extra]));
    parts.push(Buffer.concat([...local, data, ...trailer, Buffer.from(after)]));
    offset += parts.at(-1).length;
  }
  const [count, size] = [directory.length, Buffer.concat(directory).length];
  const end64 = [
    fields([4, 0x06064b50], [8, 44], [2, 45], [2, 45], [8, 0], [8, count], [8, count], [8, size], [8, offset]),
    fields([4, 0x07064b50], [4, 0], [8, offset + size], [4, 1]),
  ];
  const end = fields([4, 0x06054b50], [4, 0], [2, count], [2, count], short(size), short(offset), [2, comment.length]);
  return Buffer.concat([...parts, ...directory, ...(zip64 ? end64 : []), end, Buffer.from(comment)]);
}

/** Deflate64 data for ASCII `before`, `count` repeats of its last byte, then `after`. Plain Deflate cannot read it. */
export function deflate64(before, count, after) {
  const highFirst = (value, width) => value.toString(2).padStart(width, '0');
  const literals = (text) => [...Buffer.from(text)].map((byte) => highFirst(0x30 + byte, 8)).join('');
  // Length code 285 has 16 extra bits in Deflate64, and none in Deflate.
  const repeat = `11000101${[...highFirst(count - 3, 16)].reverse().join('')}00000`;
  const bits = `110${literals(before)}${repeat}${literals(after)}0000000`;
  return Buffer.from(bits.match(/.{1,8}/g).map((byte) => Number.parseInt([...byte].reverse().join(''), 2)));
}

export const TAR_BLOCK = 512;

/** A name that ends in a slash is a folder. `patch` may change an entry's header. */
export function tar(entries, { isV7 = false } = {}) {
  const blocks = entries.flatMap(({ name, content = '', type = name.endsWith('/') ? 5 : 0, patch }) => {
    const data = Buffer.from(content);
    const header = Buffer.alloc(TAR_BLOCK);
    header.write(name);
    header.write(data.length.toString(8).padStart(11, '0'), 124);
    header.write(`        ${type}`, 148);
    header.write('0000644\x000000000\x000000000\0', 100);
    header.write('00000000000', 136);
    if (!isV7) header.write('ustar\x0000', 257);
    patch?.(header);
    const checksum = header.reduce((sum, byte) => sum + byte, 0);
    header.write(`${checksum.toString(8).padStart(6, '0')}\0`, 148);
    return [header, data, Buffer.alloc(-data.length & (TAR_BLOCK - 1))];
  });
  return Buffer.concat([...blocks, Buffer.alloc(2 * TAR_BLOCK)]);
}

/** Each entry is { name, content }, and may set its Unix `mode`. With `gap`, those bytes come before the header. */
export function sevenZip(entries, { isSolid = false, isStored = false, gap = '' } = {}) {
  const number = (value) => fields([1, 0xff], [8, value]);
  const bytesOf = (parts) =>
    Buffer.concat(parts.flat(9).map((part) => (Buffer.isBuffer(part) ? part : Buffer.of(part))));
  const property = (id, ...parts) => [id, number(bytesOf(parts).length), parts];
  const contents = entries.map(({ content }) => Buffer.from(content));
  const folders = isSolid ? [Buffer.concat(contents)] : contents;
  const packed = folders.map((folder) => (isStored ? folder : deflateRawSync(folder)));
  const sizesOf = (list) => list.map(({ length }) => number(length));
  const coders = folders.map(() => (isStored ? [1, 1, 0] : [1, 3, 4, 1, 8]));
  const header = bytesOf([
    [1, 4],
    [6, 0, number(packed.length), 9, sizesOf(packed), 0],
    [7, 11, number(folders.length), 0, coders, 12, sizesOf(folders), 0],
    [8, isSolid ? [13, number(contents.length), 9, sizesOf(contents.slice(0, -1))] : []],
    [10, 1, contents.map((content) => fields([4, crc32(content)])), 0, 0],
    [5, number(entries.length)],
    property(17, 0, Buffer.from(entries.map(({ name }) => `${name}\0`).join(''), 'utf16le')),
    property(
      21,
      1,
      0,
      entries.map(({ mode = 0 }) => fields([2, 0x8000], [2, mode])),
    ),
    [0, 0],
  ]);
  const body = Buffer.concat([...packed, Buffer.from(gap)]);
  const start = fields([8, body.length], [8, header.length], [4, crc32(header)]);
  return Buffer.concat([Buffer.from('377abcaf271c0004', 'hex'), fields([4, crc32(start)]), start, body, header]);
}

/** Made by the bzip2 program, as Node has no compressor for it. */
export const BZIP2 = {
  /** <r><a>1</a> */
  start: Buffer.from('QlpoMTFBWSZTWZ8f2EsAAAIZgAAAoAUgABAAIAAwwAh6AmzpSUwu5IpwoSE+P7CW', 'base64'),
  /** <a>2</a></r> */
  end: Buffer.from('QlpoOTFBWSZTWZJtCRUAAAKZgAAAkAUgABAAIAAhKaYDAPG0QsphdyRThQkJJtCRUA==', 'base64'),
  /** 5,000 records of forty digits, in three blocks. */
  blocks: Buffer.from(
    'QlpoMTFBWSZTWXwMe4wAsqYZgAAA/+UgABAAMAC7QUwAAJqqDQABSqGozU9CaqiDRVEHdUQYlKgywgpVbIKVW6ClVwhEGZVEH4qiDRVEHZVE' +
      'GaogyEgx4Eg92qiDwJB7VEG38xQVkmU1m8L2zTAHylGQAAAP/lIAAwALtBAAAE1VGgDQFKoAMjFUQYlUQbZqiDSUqJugpVcIKVXKClV0hEHk' +
      'qiD0JBnSUqFlVRBrKog7qiDyqIPlUQZqiD6qIPzFBWSZTWW6YYx4AOMoZgAAA/+UgABAAMACwFMAACaqkYNNAUwABkkLIpC7UhaoJVtFIW8U' +
      'hcRSFzFIWIpC6ikLMUhdykLGlJCxJC/SQvFIXukkLxSF6SF8LuSKcKEhze6pEA==',
    'base64',
  ),
};
