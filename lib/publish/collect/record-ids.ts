// `record-id()` and `outer-id()` are counted from 1 in each file. An update's are moved past those of the live rows as
// it is published, so several can be staged at once.
import type { Sql } from '../../db/driver.ts';
import type { Plan } from '../../db/ledger/feed-plan.ts';
import type { LoadRow } from '../../db/ledger/loads.ts';
import { liveRecordCount } from '../../db/ledger/loads.ts';
import type { Column, Table } from '../../feed/feed.ts';
import { parseExpression } from '../../path/parse.ts';
import type { Expression } from '../../path/path.ts';

/** For each of the load's tables, what to add to which of its columns. No id is higher than the count of records. */
export async function idOffsets(sql: Sql, { id, feed, plan }: LoadRow): Promise<Map<string, number>[]> {
  const ids = plan.tables.map((table) => columnsOfKind(table, plan, 'record-id', 'outer-id'));
  const offset = ids.flat().length > 0 ? await liveRecordCount(sql, feed, id) : 0;
  return ids.map((columns) => new Map(offset > 0 ? columns.map(({ name }) => [name, offset]) : []));
}

/** Whether tables are joined by a number that starts again in each file. */
export function joinsByRecordNumber(plan: Plan): boolean {
  return plan.tables.filter((table) => columnsOfKind(table, plan, 'record-number').length > 0).length > 1;
}

function columnsOfKind({ columns }: Table, { namespaces }: Plan, ...kinds: Expression['kind'][]): Column[] {
  // A function takes no prefix, and the first release stored no namespaces.
  return columns.filter(({ path }) => !path.includes(':') && kinds.includes(parseExpression(path, namespaces).kind));
}
