import type postgres from 'postgres';
import type { Batch } from '../batch/batch.ts';
import { type BatchCounts, claimBatch, recordBatch } from '../db/ledger/batches.ts';
import { findLoad, type LoadRow } from '../db/ledger/loads.ts';
import { saveRejects } from '../db/ledger/rejects.ts';
import { recordDeclarations } from '../db/ledger/transitions.ts';
import { shareLoad } from '../db/locks.ts';
import { internal } from '../db/names.ts';
import type { Connection } from '../db/sql.ts';
import { copyRecords } from '../db/staging/copy.ts';
import { type StagingTable, stagingTables } from '../db/staging/create.ts';
import { findUnindexable } from '../db/staging/index-fit.ts';
import type { Mapper, RowChunk } from '../rows/mapper.ts';
import { rejectOf } from '../rows/reject.ts';
import { failLoadOnError } from './end.ts';
import { checkRejectsSoFar } from './reject-limit.ts';

export type BatchResult = { outcome: 'copied'; counts: BatchCounts } | { outcome: 'repeat' | 'load ended' };

/** Copies a batch into staging exactly once: its entry in the ledger commits with its rows. The load has begun. */
export async function loadBatch(sql: Connection, id: string, batch: Batch, mapper: Mapper): Promise<BatchResult> {
  const result = await failLoadOnError(sql, id, async () => {
    const [load, result] = await sql.begin(async (tx): Promise<[LoadRow | undefined, BatchResult]> => {
      await shareLoad(tx, id);
      const load = await findLoad(tx, id);
      if (load?.state !== 'loading') return [undefined, { outcome: 'load ended' }];
      if (!(await claimBatch(tx, id, batch))) return [load, { outcome: 'repeat' }];
      return [load, { outcome: 'copied', counts: await copyBatch(tx, load, batch, mapper) }];
    });
    if (load) await checkRejectsSoFar(sql, load);
    return result;
  });
  return result ?? { outcome: 'load ended' };
}

async function copyBatch(
  tx: postgres.TransactionSql,
  load: LoadRow,
  batch: Batch,
  mapper: Mapper,
): Promise<BatchCounts> {
  const tables = stagingTables(load);
  const counts: BatchCounts = { loaded: 0, rejected: 0, filtered: 0, mended: 0, rows: load.plan.tables.map(() => 0) };
  for (const chunk of mapper.map(batch)) {
    await copyChunk(tx, batch, chunk, tables, counts);
    await saveRejects(tx, load.id, chunk.rejects);
  }
  await recordBatch(tx, load.id, batch.number, counts, mapper.usage());
  if (counts.rejected > 0 && !load.declarations) await recordDeclarations(tx, load.id, batch.declarations);
  return counts;
}

/** Adds the records that PostgreSQL refuses to the chunk's rejects, and everything to the counts. */
async function copyChunk(
  tx: postgres.TransactionSql,
  batch: Batch,
  chunk: RowChunk,
  tables: StagingTable[],
  counts: BatchCounts,
): Promise<void> {
  const unindexable = await findUnindexable(tx, chunk, tables);
  const fitting = [...chunk.records.keys()].filter((record) => !unindexable.has(record));
  const refused = await copyRecords(tx, chunk, fitting, tables, (table) => internal(tables[table].name));
  for (const [record, fault] of [...unindexable, ...refused])
    chunk.rejects.push(rejectOf(batch, chunk.records[record], fault));

  for (const record of fitting) {
    if (refused.has(record)) continue;
    counts.loaded++;
    for (let table = 0; table < counts.rows.length; table++)
      counts.rows[table] += chunk.rows[record * tables.length + table];
  }
  counts.rejected += chunk.rejects.length;
  counts.filtered += chunk.filtered;
  counts.mended += chunk.mended;
}
