// Decides between swapping whole partitions and writing rows.
import { isFullFile } from '../../feed/modes.ts';
import { listSome } from '../../text.ts';
import { swapBlockers } from '../catalog/dependents.ts';
import type { Destination } from '../catalog/destinations.ts';
import type { LoadRow } from '../ledger/loads.ts';
import type { Sql } from '../sql.ts';
import type { PublishMethod } from './method.ts';
import { swap } from './swap.ts';
import { sync } from './sync.ts';
import { isForSwapping } from './table-kind.ts';

export interface Choice {
  method: PublishMethod;
  /** Says why a load that would have swapped does not. */
  warnings: string[];
}

export async function choosePublishMethod(sql: Sql, load: LoadRow, destinations: Destination[]): Promise<Choice> {
  if (!isFullFile(load.mode) || !isForSwapping(load, destinations)) return { method: sync, warnings: [] };
  const blockers: string[] = [];
  for (const { live } of destinations) {
    if (live?.partition === null) blockers.push(`${live.label} is an ordinary table, until a load with --recreate`);
    else if (live) blockers.push(...(await swapBlockers(sql, live)));
  }
  if (blockers.length === 0) return { method: swap, warnings: [] };
  const warning = `This load synced instead of swapping, because ${listSome(blockers, 5)}. To sync without this warning, set \`replaceBy: sync\`.`;
  return { method: sync, warnings: [warning] };
}
