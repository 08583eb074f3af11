import type { RetryPolicy } from '../../retry.ts';
import type { LoadRow } from '../ledger/loads.ts';
import type { Connection, Sql } from '../sql.ts';
import type { LockTables } from './readers.ts';
import type { Target } from './targets.ts';

/** A way to make a load's staged rows live. Each step can be repeated after a crash. */
export interface PublishMethod {
  /** Slow work that needs no lock on the live tables. */
  prepare(sql: Connection, load: LoadRow, targets: Target[], retryPolicy: RetryPolicy): Promise<void>;
  /** Changes the live tables, in the transaction that marks the load as published. Returns warnings. */
  apply(tx: Sql, load: LoadRow, targets: Target[], lock: LockTables): Promise<string[]>;
  /** Runs after the commit. */
  finish?(sql: Connection, targets: Target[]): Promise<void>;
}
