import { ByteReader } from '../chunks.ts';
import type { CodecName } from '../sniff.ts';
import type { Chunks, Warn } from '../source.ts';
import { passOverRest } from '../stray-bytes.ts';

export type Codec = (reader: ByteReader, warn: Warn) => Chunks;

/** Each is imported on demand, as most files need one at most. */
export const CODECS: Record<CodecName, () => Promise<Codec>> = {
  gzip: async () => (await import('./deflate.ts')).gunzip,
  bzip2: async () => (await import('./bzip2.ts')).bunzip2,
  xz: async () => (await import('./xz.ts')).unxz,
  zstd: async () => (await import('./zstd.ts')).unzstd,
};

export async function* decodeWith(codec: Codec, format: string, chunks: Chunks, warn: Warn): Chunks {
  const reader = new ByteReader(chunks, format);
  try {
    yield* codec(reader, warn);
    // This also reaches the checks at the end of the stream around it.
    await passOverRest(reader, warn);
  } finally {
    await reader.close();
  }
}
