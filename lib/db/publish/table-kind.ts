import { totalRows } from '../../report.ts';
import type { Destination } from '../catalog/destinations.ts';
import type { LoadRow } from '../ledger/loads.ts';

/** Past this many rows in its first file, a feed that does not say otherwise gets tables for swapping. */
const MAX_ORDINARY_ROWS = 5_000_000;

/** Whether a feed is meant to swap. Without `replaceBy`, its tables stay the kind that they were made as. */
export function isForSwapping({ plan, counts }: LoadRow, destinations: Destination[]): boolean {
  if (plan.replaceBy !== undefined) return plan.replaceBy === 'swap';
  const present = destinations.filter(({ live }) => live);
  if (present.length > 0) return present.every(({ live, table }) => live?.partition && !table.existing);
  return counts !== null && totalRows(counts) > MAX_ORDINARY_ROWS;
}
