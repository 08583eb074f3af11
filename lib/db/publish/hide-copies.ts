import type { RetryPolicy } from '../../retry.ts';
import { hideFromOthers, withoutRowSecurity } from '../catalog/row-security.ts';
import { internal, LEDGER_TABLES_WITH_ROWS } from '../names.ts';
import type { Connection } from '../sql.ts';
import { withTableLocks } from './table-locks.ts';
import type { Target } from './targets.ts';

/** Where a table has row security, nobody may get round it by reading its rows from a partition or the ledger. */
export async function hideCopies(sql: Connection, targets: Target[], retryPolicy: RetryPolicy): Promise<void> {
  const copies = targets.flatMap(({ live, staging }) => {
    if (!live?.hasRowSecurity) return [];
    const { partition, previousPartition } = live.entry;
    return [staging.plainName, partition ?? [], previousPartition ?? [], LEDGER_TABLES_WITH_ROWS].flat();
  });
  if (copies.length === 0) return;
  for (const table of await withoutRowSecurity(sql, [...new Set(copies)].map(internal))) {
    await withTableLocks(sql, retryPolicy, async (tx, locks) => {
      await locks.exclusive([table]);
      await hideFromOthers(tx, table);
    });
  }
}
