import { pipeline, Readable, type Writable } from 'node:stream';
import { extract } from 'tar-stream';
import { messageOf } from '../../errors.ts';
import { damaged } from '../damage.ts';
import type { Chunks, Entry } from '../source.ts';

const BLOCK = 512;

export async function* tarEntries(chunks: Chunks): AsyncIterable<Entry> {
  const archive = extract();
  let upstreamError: unknown;
  let tail = Buffer.alloc(0);

  async function* input(): Chunks {
    try {
      for await (const chunk of chunks) {
        tail = Buffer.concat([tail, chunk.subarray(-2 * BLOCK)]).subarray(-2 * BLOCK);
        yield chunk;
      }
    } catch (error) {
      upstreamError = error;
      throw error;
    }
  }

  async function* withTarErrors<T>(items: AsyncIterable<T>): AsyncIterable<T> {
    try {
      yield* items;
    } catch (error) {
      throw upstreamError ?? damaged('tar', messageOf(error));
    }
  }

  // tar-stream's streams are not Node's, but work in its pipelines.
  pipeline(Readable.from(input(), { highWaterMark: 1 }), archive as unknown as Writable, () => {});
  for await (const entry of withTarErrors(archive)) {
    const iterator = entry[Symbol.asyncIterator]() as AsyncIterator<Buffer>;
    // No `return`: closing an entry early would close the whole archive.
    const content = { [Symbol.asyncIterator]: () => ({ next: () => iterator.next() }) };
    const { name, type, size } = entry.header;
    // POSIX says to treat an entry of an unknown type as a file, so read any entry that has content.
    if (type === 'file' || size) yield { name, open: () => withTarErrors(content) };
    for await (const _unread of withTarErrors(content));
  }
  // A tar ends with two blocks of zeros. Without this check, one truncated between two entries would look complete.
  if (tail.some((byte) => byte !== 0)) throw damaged('tar', 'the end-of-archive mark is missing');
}
