import { createHash } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { LoadError } from '../../errors.ts';
import type { ByteReader } from '../chunks.ts';
import { damaged } from '../damage.ts';
import type { Chunks, Warn } from '../source.ts';
import { hasAnotherStream } from '../stray-bytes.ts';
import { type LzmaDecoder, lzma2Dictionary, withLzma } from './lzma.ts';

const MAGIC = '\xfd7zXZ\0';
const LZMA2 = 0x21;

const enum Check {
  None = 0,
  Crc32 = 1,
  Crc64 = 4,
  Sha256 = 10,
}

export function unxz(reader: ByteReader, warn: Warn): Chunks {
  return withLzma(reader, (decoderFor) => decodeStreams(reader, decoderFor, warn));
}

/** A stream is a header, blocks that each end in a check, an index of the blocks, and a footer. */
async function* decodeStreams(reader: ByteReader, decoderFor: (dictionary: number) => LzmaDecoder, warn: Warn): Chunks {
  do {
    const flags = withoutCrc((await reader.take(12)).subarray(MAGIC.length));
    const totals = { blocks: 0, bytes: 0 };
    for (; (await reader.peek(1))[0] !== 0; totals.blocks++) {
      const start = reader.position;
      const decoder = decoderFor(await readBlockHeader(reader));
      const check = checkFor(flags.readUInt16BE(), decoder);
      for await (const chunk of decoder.lzma2()) {
        check.update(chunk);
        totals.bytes += chunk.length;
        yield chunk;
      }
      await reader.take((start - reader.position) & 3);
      const expected = check.digest();
      if (!expected.equals(await reader.take(expected.length))) throw damaged('xz', 'the checksum does not match');
    }
    await checkIndex(reader, totals);
    const footer = await reader.take(12);
    if (footer.toString('latin1', 10) !== 'YZ' || crc32(footer.subarray(4, 10)) !== footer.readUInt32LE())
      throw damaged('xz', 'its footer is broken');
  } while (await hasAnotherStream(reader, MAGIC, warn));
}

function withoutCrc(header: Buffer): Buffer {
  const content = header.subarray(0, -4);
  if (crc32(content) !== header.readUInt32LE(content.length)) throw damaged('xz', "a header's CRC does not match");
  return content;
}

/** Returns the size of its dictionary. */
async function readBlockHeader(reader: ByteReader): Promise<number> {
  const [words = 1] = await reader.peek(1);
  const header = withoutCrc(await reader.take(4 * (words + 1)));
  let at = 2;
  // The two sizes are optional, and the index has them too.
  for (const flag of [0x40, 0x80]) if (header[1] & flag) while (header[at++] > 0x7f);
  if ((header[1] & 3) !== 0 || header[at] !== LZMA2)
    throw new LoadError('The xz data uses a filter other than LZMA2. Compress it again with plain `xz`.');
  return lzma2Dictionary(header[at + 2]);
}

function checkFor(kind: Check, decoder: LzmaDecoder): { update(chunk: Buffer): void; digest(): Buffer } {
  decoder.crc64 = kind === Check.Crc64 ? 0n : undefined;
  if (kind === Check.Sha256) return createHash('sha256');
  if (kind !== Check.None && kind !== Check.Crc32 && kind !== Check.Crc64)
    throw damaged('xz', 'its kind of checksum is unknown');
  let crc = 0;
  return {
    update(chunk: Buffer): void {
      if (kind === Check.Crc32) crc = crc32(chunk, crc);
    },
    digest(): Buffer {
      const bytes = Buffer.alloc(8);
      bytes.writeBigInt64LE(decoder.crc64 ?? BigInt(crc));
      return bytes.subarray(0, kind === Check.None ? 0 : kind === Check.Crc32 ? 4 : 8);
    },
  };
}

/** It shows whether a whole block has gone missing. */
async function checkIndex(reader: ByteReader, totals: { blocks: number; bytes: number }): Promise<void> {
  const start = reader.position;
  let crc = 0;
  async function readByte(): Promise<number> {
    const byte = await reader.take(1);
    crc = crc32(byte, crc);
    return byte[0];
  }
  async function readNumber(): Promise<number> {
    let number = 0;
    for (let weight = 1; ; weight *= 128) {
      const byte = await readByte();
      number += (byte & 0x7f) * weight;
      if (byte < 0x80) return number;
    }
  }
  await readByte();
  const blocks = await readNumber();
  let bytes = 0;
  for (let block = 0; block < blocks && blocks === totals.blocks; block++) {
    await readNumber();
    bytes += await readNumber();
  }
  if (blocks !== totals.blocks || bytes !== totals.bytes) throw damaged('xz', 'its index does not match its blocks');
  while ((start - reader.position) & 3) await readByte();
  if ((await reader.take(4)).readUInt32LE() !== crc) throw damaged('xz', "its index's CRC does not match");
}
