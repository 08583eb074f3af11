import { createHash } from 'node:crypto';
import { TextReader, Uint8ArrayWriter, ZipWriter } from '@zip.js/zip.js';
import { MAX_REJECTS } from './feeds.ts';
import { BAD_AMOUNT, SUSPECT_NOTES, xmlOf } from './model.ts';

/** Makes a file two to four batches. */
export const BATCH_SIZE = 600;

/** A file for a feed. With a `flaw`, it must never be published. One that `looksWrong` needs an approval. */
export async function randomFile(random, { feed, mode, serial, flaw, looksWrong, key }) {
  key ??= `${feed}_${mode}_${serial}.${random.pick(['xml', 'zip'])}`;
  const mark = random.below(1e6);
  const records = [];
  // Merges meet the ids of full files, and appends bring their own.
  let id = mode === 'append' ? 100 * serial : 0;
  for (let left = 9 + random.below(10); left > 0; left--) {
    id += 1 + random.below(2);
    const amounts = Array.from({ length: random.below(4) }, () => random.below(1000));
    // Many records are the same in every file, for a sync to leave alone. The first differs, so that no file repeats another.
    const isUsual = records.length > 0 && random.chance(60);
    const record = isUsual ? { id, note: 'usual', amounts: Array(id % 3).fill(id) } : { id, note: `é${mark}`, amounts };
    records.push(mode === 'merge' && random.chance(25) ? { id, gone: true } : record);
  }
  const rejects = flaw === 'too many rejects' ? MAX_REJECTS + 1 : random.below(MAX_REJECTS + 1);
  for (let index = 0; index < rejects; index++)
    records[2 * index + 1] = { id: records[2 * index + 1].id, note: 'bad', amounts: [1, BAD_AMOUNT] };
  if (looksWrong) records.push({ id: 100 * serial + 99, note: random.pick(SUSPECT_NOTES) });

  const xml = flaw === 'truncated' ? xmlOf(records).slice(0, -20) : xmlOf(records);
  const body = key.endsWith('.zip') ? await zipped(xml) : Buffer.from(xml);
  return {
    feed,
    mode,
    serial,
    flaw,
    looksWrong,
    key,
    records,
    body,
    etag: createHash('md5').update(body).digest('hex'),
  };
}

export async function zipped(xml) {
  const zip = new ZipWriter(new Uint8ArrayWriter(), { useWebWorkers: false, lastModDate: new Date(2020, 0, 1) });
  await zip.add('orders.xml', new TextReader(xml));
  return Buffer.from(await zip.close());
}
