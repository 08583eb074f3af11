import { ZSTDDecoder } from 'zstddec/stream';
import { bufferOf } from '../../byte-buffer.ts';
import { KB } from '../../size.ts';
import type { ByteReader } from '../chunks.ts';
import { cutShort, damaged } from '../damage.ts';
import type { Chunks } from '../source.ts';

const READ_BYTES = 64 * KB;

/**
 * The library is libzstd, which verifies a frame's checksum. It pulls its input synchronously, so a chunk is kept ready.
 * It does not report an error, which shows as its making no progress.
 */
export async function* unzstd(reader: ByteReader): Chunks {
  const decoder = new ZSTDDecoder();
  await decoder.init();
  let ready = await reader.next(READ_BYTES);
  let wasTaken = false;
  function* input(): Iterable<Uint8Array> {
    while (ready) {
      wasTaken = true;
      yield ready;
    }
  }
  const output = decoder.decodeStreaming(input());
  // The end of a frame gives nothing, and so does a frame that is skipped. Each of those takes at least eight bytes.
  for (let idle = 0; idle <= READ_BYTES / 8; ) {
    const { done, value } = nextOf(output);
    if (done) return;
    idle = wasTaken || value.length > 0 ? 0 : idle + 1;
    if (wasTaken) ready = await reader.next(READ_BYTES);
    wasTaken = false;
    if (value.length > 0) yield bufferOf(value);
  }
  throw damaged('zstd', 'it cannot be decoded, its checksum does not match, or its window is over 128 MB');
}

function nextOf(output: Generator<Uint8Array>): IteratorResult<Uint8Array> {
  try {
    return output.next();
  } catch {
    throw cutShort('zstd');
  }
}
