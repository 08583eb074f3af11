import type { Sql } from '../db/connect.ts';
import { type LoadRow, type LoadSummary, liveLoads, unfinishedLoads } from '../db/ledger/loads.ts';
import { applyOrderRules, type OrderDecision } from './order-rules.ts';

export async function decidePublishOrder(sql: Sql, load: LoadRow): Promise<OrderDecision> {
  const { schema, tables } = load.plan;
  // Once its tables have been dropped, a feed starts afresh.
  const present = await sql`
    select from pg_tables where schemaname = ${schema} and tablename = any (${tables.map(({ name }) => name)}::text[])`;
  const live = present.length > 0 ? await liveLoads(sql, load.feed) : [];
  if (load.mode === 'replace' && live[0]?.mode === 'replace' && live[0].digest !== load.digest)
    live[0] = await lastSentAs(sql, load.feed, live[0]);
  return applyOrderRules(load, live, await unfinishedLoads(sql, load.feed));
}

/** A full file that was sent again, and skipped as being live, is as new as that upload: it voids those in between. */
async function lastSentAs(sql: Sql, feed: string, replace: LoadSummary): Promise<LoadSummary> {
  const [repeat] = await sql<Pick<LoadSummary, 'file' | 'uploadedAt'>[]>`
    select file, uploaded_at from xmlsluice.loads
    where feed = ${feed} and state = 'skipped' and mode = 'replace' and digest = ${replace.digest}
      and uploaded_at > ${replace.uploadedAt}
    order by uploaded_at desc limit 1`;
  return { ...replace, ...repeat };
}
