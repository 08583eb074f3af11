import { plural } from '../text.ts';
import type { ByteReader } from './chunks.ts';
import { damaged } from './damage.ts';
import type { Warn } from './source.ts';

/** Anything longer is more likely to be a further stream with a damaged start. */
const MAX_STRAY_BYTES = 4096;

/**
 * Call it at the end of one of several streams in a row. Returns whether another follows. Padding is skipped, and so,
 * with a warning, are a few stray bytes, as a transfer may add a line end.
 */
export async function hasAnotherStream(reader: ByteReader, magic: string, warn: Warn): Promise<boolean> {
  for (let chunk = await reader.next(); chunk; chunk = await reader.next()) {
    const start = chunk.findIndex((byte) => byte !== 0);
    if (start < 0) continue;
    reader.giveBack(chunk.subarray(start));
    const head = (await reader.peek(magic.length)).toString('latin1');
    if (magic.startsWith(head)) return true;
    const { length } = await reader.takeUpTo(MAX_STRAY_BYTES + 1);
    if (length > MAX_STRAY_BYTES) throw damaged(reader.format, 'other data follows its end');
    warn(`Passed over ${plural(length, 'stray byte')} after the end of the ${reader.format} data.`);
  }
  return false;
}
