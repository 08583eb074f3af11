import type { Sql } from './driver.ts';

let tables = 0;

/** Stores a query's rows until the transaction ends, and returns the table's name. The planner knows their number. */
export async function temporaryTable(tx: Sql, query: string): Promise<string> {
  const table = `pg_temp.xmlsluice_rows_${tables++}`;
  await tx.unsafe(`create temporary table ${table} on commit drop as ${query}; analyze ${table}`);
  return table;
}
