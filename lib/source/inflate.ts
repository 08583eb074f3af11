import { PassThrough, pipeline, Readable, type Transform } from 'node:stream';
import { createGunzip, createInflateRaw } from 'node:zlib';
import { codeOf, LoadError, messageOf } from '../errors.ts';
import { CHUNK_BYTES } from './chunks.ts';
import type { Chunks } from './source.ts';

const OPTIONS = { chunkSize: CHUNK_BYTES };

export function damaged(format: string, cause: string): LoadError {
  return new LoadError(`The ${format} data is truncated or corrupt (${cause}). Get a fresh copy of the file.`);
}

export function gunzip(chunks: Chunks): Chunks {
  return decompressWith(chunks, () => createGunzip(OPTIONS), 'gzip');
}

export function inflateRaw(chunks: Chunks): Chunks {
  return decompressWith(chunks, () => createInflateRaw(OPTIONS), 'zip');
}

async function* decompressWith(chunks: Chunks, create: () => Transform, format: string): Chunks {
  try {
    // A small buffer lets zlib work ahead on its own thread. Object mode stops Node from joining chunks with a copy.
    const ahead = new PassThrough({ objectMode: true, highWaterMark: 2 });
    // The iterator reports the pipeline's errors, so its callback need not.
    yield* pipeline(Readable.from(chunks, { highWaterMark: 1 }), create(), ahead, () => {});
  } catch (error) {
    throw codeOf(error).startsWith('Z_') ? damaged(format, messageOf(error)) : error;
  }
}
