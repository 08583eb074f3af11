import type { Column } from '../../feed/feed.ts';
import type { RejectCause } from '../../rows/reject.ts';
import { Retyper } from '../../rows/retype.ts';
import type { RowChunk } from '../../rows/row-chunk.ts';
import type { ScalarType } from '../../values/types.ts';
import { SCALAR_TYPES, TYPES } from '../../values/types.ts';
import { destinationsOf } from '../catalog/destinations.ts';
import type { LiveColumn } from '../catalog/live-columns.ts';
import type { Transaction } from '../driver.ts';
import type { LoadRow } from '../ledger/loads.ts';
import { copyRecords } from './copy.ts';
import { liveColumnsOf } from './create.ts';
import { explainRefusal } from './explain.ts';
import { findUnindexable } from './index-fit.ts';
import { type StagingTable, stagingTables } from './staging-tables.ts';

/** Writes chunks of rows into a load's staging tables, within one transaction. */
export class StagingWriter {
  private liveColumns: LiveColumn[][] | undefined;

  private constructor(
    private readonly tx: Transaction,
    private readonly load: LoadRow,
    /** Their columns have the types that staging has, which for the user's own columns differ from the feed's. */
    private readonly tables: StagingTable[],
    private readonly retyper: Retyper,
  ) {}

  static async open(tx: Transaction, load: LoadRow): Promise<StagingWriter> {
    const ofFeed = stagingTables(load);
    const found = await tx<{ types: string[] }[]>`
      select array(
        select case when typcategory = 'A' then typelem else atttypid end::bigint from pg_attribute
          join pg_type on pg_type.oid = atttypid
        where attrelid = name::regclass and attnum > 0 order by attnum)::text[] as types
      from unnest(${ofFeed.map(({ name }) => name)}::text[]) with ordinality as staging (name, position) order by position`;
    const tables = ofFeed.map((table, index) => ({
      ...table,
      columns: table.columns.map(
        (column, at): Column => ({ ...column, type: typeWithOid(Number(found[index].types[at])) }),
      ),
    }));
    return new StagingWriter(tx, load, tables, new Retyper(ofFeed, tables));
  }

  /**
   * Yields each record, counted within the chunk, that could not be written, in order. If the caller stops early, the
   * records after the last one yielded may not have been written.
   */
  async *write(mapped: RowChunk): AsyncIterable<[record: number, cause: RejectCause]> {
    const { tx, tables } = this;
    const { chunk, causes } = this.retyper.apply(mapped);
    for (const [record, cause] of await findUnindexable(tx, chunk, tables)) causes.set(record, cause);
    const early = [...causes].sort(([a], [b]) => b - a);
    const rest = [...chunk.records.keys()].filter((record) => !causes.has(record));
    const names = tables.map(({ name }) => name);
    for await (const refusal of copyRecords(tx, chunk, rest, names)) {
      while (early.length > 0 && early[early.length - 1][0] < refusal.record)
        yield early.pop() as [number, RejectCause];
      this.liveColumns ??= liveColumnsOf(this.load, await destinationsOf(tx, this.load));
      const { record, table } = refusal;
      yield [record, await explainRefusal(tx, chunk, refusal, tables[table], this.liveColumns[table])];
    }
    yield* early.reverse();
  }
}

function typeWithOid(oid: number): ScalarType {
  return SCALAR_TYPES.find((type) => TYPES[type].oid === oid) as ScalarType;
}
