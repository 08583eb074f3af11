import { BatchBuilder } from '../../lib/batch/builder.ts';
import { Cutter } from '../../lib/batch/cutter.ts';
import { LoadError } from '../../lib/errors.ts';
import { decodeRows, rowOf } from '../../lib/rows/decode-rows.ts';
import { Mapper } from '../../lib/rows/mapper.ts';

export function* chunksOf(bytes, nextSize) {
  for (let at = 0, size = 0; at < bytes.length; at += size) {
    size = nextSize();
    yield bytes.subarray(at, at + size);
  }
}

/** Drives the cutter itself, with chunks far smaller than a file is read in. A fault in the file ends the list. */
export function cut(xml, feed, { nextSize = () => Number.POSITIVE_INFINITY, batchSize = 16_384 } = {}) {
  const builder = new BatchBuilder(batchSize);
  const warnings = [];
  const cutter = new Cutter(feed, builder, new Set(), (warning) => warnings.push(warning));
  const batches = [];
  try {
    for (const chunk of [...chunksOf(Buffer.from(xml), nextSize), undefined]) {
      cutter.push(chunk);
      while (cutter.cut()) batches.push(...builder.take());
    }
  } catch (error) {
    if (!(error instanceof LoadError)) throw error;
    return { batches, failure: `line ${error.line}: ${error.message}` };
  }
  builder.flush();
  return { batches: [...batches, ...builder.take()], records: builder.records, warnings };
}

/** The rows of some batches by table, their rejects, and the XML of each record that was accepted. */
export async function mapBatches(batches, feed) {
  const mapper = await Mapper.create(feed, 'replace');
  const result = { tables: Object.fromEntries(feed.tables.map(({ name }) => [name, []])), rejects: [], accepted: [] };
  for (const batch of batches) {
    for (const { data, rejects, records } of mapper.map(batch)) {
      result.rejects.push(...rejects);
      for (const index of records) {
        const [start, end] = batch.records.subarray(index * batch.width);
        result.accepted.push(Buffer.from(batch.body.subarray(start, end)).toString());
      }
      for (const [index, { name, columns }] of feed.tables.entries()) {
        for (const values of decodeRows(data[index], columns)) result.tables[name].push(rowOf(values, columns));
      }
    }
  }
  return result;
}
