// The cost of `history`, on the RCS feed with a key.
import type { LoadResult, Workload } from './command.ts';
import { measureCommand } from './command.ts';
import { inTurns } from './measure.ts';
import { writeRcsFeed } from './rcs-feed.ts';
import type { BenchServer } from './server.ts';
import { checkRows } from './server.ts';

const KEY = [
  'origin_nlc',
  'destination_nlc',
  'route_code',
  'ticket_code',
  'fulfilment_method',
  'start_date',
  'end_date',
];

export type HistoryResult = Record<'first' | 'next' | 'firstWithout' | 'nextWithout', LoadResult>;

export async function measureHistory(
  server: BenchServer,
  scratch: string,
  [first, next]: Workload[],
  runs: number,
): Promise<HistoryResult> {
  const [plain, keeping] = [false, true].map((history) =>
    writeRcsFeed(scratch, `history-${history}`, {}, { indexes: undefined, key: KEY, history }),
  );
  const dropTables = (): Promise<unknown> => server.sql`drop table if exists rcs_flow, rcs_flow_history`;
  const result = await inTurns(runs, {
    firstWithout: () => dropTables().then(() => measureCommand(server, first, plain)),
    nextWithout: () => measureCommand(server, next, plain),
    first: () => dropTables().then(() => measureCommand(server, first, keeping)),
    next: () => measureCommand(server, next, keeping),
  });
  await checkRows(server, 'rcs_flow_as_of(now())', next);
  await checkRows(server, 'rcs_flow_as_of((select min(valid_from) from rcs_flow_history))', first);
  await dropTables();
  return result;
}
