import type { WriteCounts } from '../../report.ts';
import type { RetryPolicy } from '../../retry.ts';
import type { LoadRow } from '../ledger/loads.ts';
import type { Connection, Sql } from '../sql.ts';
import type { TableLocks } from './table-locks.ts';
import type { Target } from './targets.ts';

/** What publishing did to one table. */
export interface TableResult extends WriteCounts {
  /** The rows that it has now. */
  rows: number;
  /** Its partition, if it is made for swapping. */
  partition: string | null;
  /** The partition that it had before, if that is kept for a rollback. */
  previousPartition?: string | null;
}

export interface Published {
  /** In the order of the targets. */
  tables: TableResult[];
  warnings: string[];
}

/** A way to make a load's staged rows live. Each step can be repeated after a crash. */
export interface PublishMethod {
  /** Checks and slow work that need no lock on the live tables. */
  prepare(sql: Connection, load: LoadRow, targets: Target[], retryPolicy: RetryPolicy): Promise<void>;
  /** Changes the live tables, in the transaction that marks the load as published. */
  apply(tx: Sql, load: LoadRow, targets: Target[], locks: TableLocks): Promise<Published>;
}
