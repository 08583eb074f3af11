// Undoes the compression that a web server adds on the way.
import { pipeline, Readable, type Transform } from 'node:stream';
import {
  constants,
  createBrotliDecompress,
  createGunzip,
  createInflate,
  createInflateRaw,
  gunzipSync,
} from 'node:zlib';
import { KB } from '../size.ts';
import { peek } from '../source/chunks.ts';
import { CODECS, decodeWith } from '../source/codecs/codec.ts';
import { sniff } from '../source/sniff.ts';
import type { Chunks } from '../source/source.ts';
import { quote } from '../text.ts';
import { PullError } from './protocol.ts';

/** In the order in which they were applied. Some servers name a character set here. */
export function encodingsOf(header = ''): string[] {
  return header
    .toLowerCase()
    .split(/\s*,\s*/)
    .filter((name) => !/^(?:|identity|none|binary|8bit|utf-?8|aws-chunked)$/.test(name));
}

export function decodeContent(chunks: Chunks, encodings: string[], isNamedAsGzip: boolean): Chunks {
  return encodings.reduceRight((encoded, name) => undo(name, encoded, isNamedAsGzip), chunks);
}

async function* undo(encoding: string, encoded: Chunks, isNamedAsGzip: boolean): Chunks {
  const { head, chunks } = await peek(encoded, KB);
  if (encoding === 'gzip' || encoding === 'x-gzip') {
    // Many servers say this of a .gz file that they send as it is, and its checksum is that of the .gz.
    const inner = (): Buffer => gunzipSync(head.subarray(0, KB), { finishFlush: constants.Z_SYNC_FLUSH });
    const isFileItself = sniff(head) !== 'gzip' || (isNamedAsGzip && sniff(inner()) !== 'gzip');
    yield* isFileItself ? chunks : through(chunks, createGunzip());
  } else if (encoding === 'deflate')
    yield* through(chunks, (head[0] & 15) === 8 ? createInflate() : createInflateRaw());
  else if (encoding === 'br') yield* through(chunks, createBrotliDecompress());
  else if (encoding === 'zstd') yield* decodeWith(await CODECS.zstd(), 'zstd', chunks, () => {});
  else throw new PullError(`The server sent it with the Content-Encoding ${quote(encoding)}, which is unknown.`);
}

/** An error of either stream reaches the reader. */
function through(chunks: Chunks, decoder: Transform): Chunks {
  return pipeline(Readable.from(chunks, { objectMode: false }), decoder, () => {});
}
