// The format in which a batch is sent. Brotli compresses: the length of a JSON head, the head, the slots, the body.
import { promisify } from 'node:util';
import { brotliDecompress, constants, createBrotliCompress } from 'node:zlib';
import { MB } from '../size.ts';
import type { Batch } from './batch.ts';

type Head = Omit<Batch, 'body' | 'records'> & { slots: number };

const decompress = promisify(brotliDecompress);

/** Do not change the batch's body until the promise settles. */
export async function packBatch({ body, records, ...rest }: Batch): Promise<Buffer> {
  const head = Buffer.from(JSON.stringify({ ...rest, slots: records.length } satisfies Head));
  const front = Buffer.allocUnsafe(4 + head.length + records.byteLength);
  let at = front.writeUInt32LE(head.length);
  at += head.copy(front, at);
  // Delta encoding, one slot at a time: differences between records repeat and compress well, but offsets do not.
  for (let slot = 0; slot < rest.width; slot++) {
    for (let index = slot; index < records.length; index += rest.width) {
      at = front.writeInt32LE((records[index] - (index < rest.width ? 0 : records[index - rest.width])) | 0, at);
    }
  }
  const compressor = createBrotliCompress({ chunkSize: MB / 4, params: { [constants.BROTLI_PARAM_QUALITY]: 1 } });
  compressor.write(front);
  return Buffer.concat(await compressor.end(body).toArray());
}

export async function unpackBatch(packed: Buffer): Promise<Batch> {
  const bytes = await decompress(packed, { chunkSize: MB });
  let at = 4 + bytes.readUInt32LE(0);
  const { slots, ...head }: Head = JSON.parse(bytes.toString('utf8', 4, at));
  const records = new Int32Array(slots);
  for (let slot = 0; slot < head.width; slot++) {
    for (let index = slot; index < slots; index += head.width, at += 4) {
      records[index] = bytes.readInt32LE(at) + (index < head.width ? 0 : records[index - head.width]);
    }
  }
  return { ...head, records, body: bytes.subarray(at) };
}
