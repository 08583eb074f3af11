// xmlsluice.rollbacks. A request that is delivered twice must not undo two loads.
import type { Rollback } from '../../report.ts';
import type { Sql } from '../driver.ts';
import type { RollbackV1 } from './stored.ts';

export async function findRollback(sql: Sql, request: string): Promise<Rollback | undefined> {
  const [done] = await sql<{ result: RollbackV1 }[]>`select result from xmlsluice.rollbacks where request = ${request}`;
  return done?.result;
}

export async function recordRollback(tx: Sql, request: string, rollback: Rollback): Promise<void> {
  const result = tx.json({ ...rollback } satisfies RollbackV1);
  await tx`insert into xmlsluice.rollbacks (request, feed, result) values (${request}, ${rollback.feed}, ${result})`;
}
