// Frees the chunks of a stream as soon as they have been read. Left to V8, each 50 MB of them starts a full garbage
// collection, and new chunks never land in memory that is still in the cache. That costs more than inflating them.
import { MessageChannel, type MessagePort } from 'node:worker_threads';
import type { Chunks } from './source.ts';

const disposables = new WeakSet<ArrayBufferLike>();
let closedPort: MessagePort | undefined;

/** Says that a chunk's memory is its stream's alone, and that the stream never goes back to it from a later chunk's. */
export function disposable(chunk: Buffer): Buffer {
  // Small buffers share Node's pool.
  if (chunk.buffer.byteLength > Buffer.poolSize) disposables.add(chunk.buffer);
  return chunk;
}

/** For the last reader of a stream, if it is done with each chunk before it asks for the next. */
export async function* disposing(chunks: Chunks): Chunks {
  let last: ArrayBufferLike | undefined;
  for await (const chunk of chunks) {
    if (chunk.buffer !== last && disposables.has(chunk.buffer)) {
      if (last) free(last as ArrayBuffer);
      last = chunk.buffer;
    }
    yield chunk;
  }
}

/** Node 20 has no `ArrayBuffer.transfer`. A closed port takes the memory, and drops it. */
function free(memory: ArrayBuffer): void {
  if (!closedPort) {
    closedPort = new MessageChannel().port1;
    closedPort.close();
  }
  closedPort.postMessage(null, [memory]);
}
