import type { Batch } from '../batch/batch.ts';
import { recordCount } from '../batch/batch.ts';
import { shareLoad } from '../db/advisory-locks.ts';
import type { Connection, Transaction } from '../db/driver.ts';
import { type BatchCounts, claimBatch, recordBatch } from '../db/ledger/batches.ts';
import { findLoad, type LoadRow } from '../db/ledger/loads.ts';
import type { StoredKey } from '../db/ledger/reject-keys.ts';
import { saveRejectKeys } from '../db/ledger/reject-keys.ts';
import { saveRejects } from '../db/ledger/stored-rejects.ts';
import { recordDeclarations } from '../db/ledger/transitions.ts';
import { withPlaces } from '../db/staging/places.ts';
import { StagingWriter } from '../db/staging/writer.ts';
import { textOf } from '../export/formats.ts';
import { isFullFile } from '../feed/modes.ts';
import { recordsToMap } from '../publish/skip/index.ts';
import { MAX_PROBLEMS } from '../report.ts';
import { allowedBy } from '../rows/acceptance.ts';
import type { Mapper } from '../rows/mapper.ts';
import { rejectOf } from '../rows/reject.ts';
import type { RowChunk } from '../rows/row-chunk.ts';
import { addRepairs, noRepairs } from '../xml/rewrite.ts';
import { failLoadOnError } from './end.ts';
import { checkRejectsSoFar, isPastRejectLimit } from './reject-limit.ts';

export type BatchResult = { outcome: 'copied'; counts: BatchCounts } | { outcome: 'repeat' | 'load ended' };

/** Called with the number of a batch's rejects so far, each time that it has grown by a hundred. */
export type OnRejects = (rejected: number) => void;

/** Copies a batch into staging exactly once: its row in the ledger commits with its rows. The load has begun. */
export async function loadBatch(
  sql: Connection,
  id: string,
  batch: Batch,
  mapper: Mapper,
  onRejects?: OnRejects,
): Promise<BatchResult> {
  const result = await failLoadOnError(sql, id, async () => {
    const [load, result] = await sql.begin(async (tx): Promise<[LoadRow | undefined, BatchResult]> => {
      await shareLoad(tx, id);
      const load = await findLoad(tx, id);
      if (load?.state !== 'loading') return [undefined, { outcome: 'load ended' }];
      if (!(await claimBatch(tx, id, batch))) return [load, { outcome: 'repeat' }];
      return [load, { outcome: 'copied', counts: await copyBatch(tx, load, batch, mapper, onRejects) }];
    });
    if (load) await checkRejectsSoFar(sql, id);
    return result;
  });
  return result ?? { outcome: 'load ended' };
}

/** It stops part-way if the load is sure to fail, since each record that PostgreSQL refuses is slow to find. */
async function copyBatch(
  tx: Transaction,
  load: LoadRow,
  batch: Batch,
  mapper: Mapper,
  onRejects: OnRejects | undefined,
): Promise<BatchCounts> {
  const writer = await StagingWriter.open(tx, load);
  const options = await recordsToMap(tx, load, batch, mapper);
  const unchanged = options.only ? recordCount(batch) - options.only.length : 0;
  const rows = load.plan.tables.map(() => 0);
  const counts: BatchCounts = {
    loaded: unchanged,
    rejected: 0,
    filtered: 0,
    repairs: noRepairs(),
    unchanged,
    hasStrayRows: false,
    rows,
  };
  let isDoomed = false;
  for (const chunk of mapper.map(batch, { ...options, checksKeys: true })) {
    const refused = new Set<number>();
    let end = chunk.records.length;
    for await (const [record, cause] of writer.write(withPlaces(chunk, load.plan, batch.firstRecord))) {
      refused.add(record);
      chunk.rejects.push(rejectOf(batch, chunk.records[record], cause));
      if (refused.size % MAX_PROBLEMS !== 0) continue;
      const rejected = counts.rejected + chunk.rejects.length;
      onRejects?.(rejected);
      isDoomed = await isPastRejectLimit(tx, load.id, rejected);
      if (!isDoomed) continue;
      end = record;
      break;
    }
    addToCounts(counts, chunk, end, refused);
    await saveRejects(tx, load.id, chunk.rejects);
    if (isDoomed) break;
    if (isFullFile(load.mode) && allowedBy(load.plan.maxRejects) > 0)
      await saveRejectKeys(
        tx,
        load.id,
        chunk.rejects.flatMap(({ record }) => keysOfReject(mapper, batch, record)),
      );
  }
  await recordBatch(tx, load.id, batch.number, counts, mapper.usage());
  if (counts.rejected > 0 && !load.declarations) await recordDeclarations(tx, load.id, batch.declarations);
  return counts;
}

function keysOfReject(mapper: Mapper, batch: Batch, record: number): StoredKey[] {
  return mapper
    .keysOf(batch, record - batch.firstRecord)
    .flatMap(({ keys, ...table }) =>
      keys.map((values) => ({ ...table, record, key: values.map((value) => textOf(value ?? '')) })),
    );
}

function addToCounts(counts: BatchCounts, chunk: RowChunk, end: number, refused: Set<number>): void {
  for (let record = 0; record < end; record++) {
    if (refused.has(record)) continue;
    counts.loaded++;
    for (let table = 0; table < counts.rows.length; table++)
      counts.rows[table] += chunk.rows[record * chunk.data.length + table];
  }
  counts.rejected += chunk.rejects.length;
  counts.filtered += chunk.filtered;
  addRepairs(counts.repairs, chunk.repairs);
  counts.hasStrayRows ||= chunk.hasStrayRows;
}
