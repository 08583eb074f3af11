import type { Totals } from '../../batch/batch.ts';
import type { Load } from '../../batch/load.ts';
import { type Counts, type LoadState, type Report, UNFINISHED } from '../../report.ts';
import type { Declarations } from '../../xml/doctype.ts';
import type { Sql } from '../connect.ts';
import type { Plan } from './plan.ts';

/** A row of xmlsluice.loads. */
export interface LoadRow extends Omit<Load, 'uploadedAt'> {
  number: number;
  uploadedAt: Date;
  state: LoadState;
  reason: string | null;
  startedAt: Date;
  endedAt: Date | null;
  /** Only a load that failed as it began has none. */
  plan: Plan;
  totals: Totals | null;
  counts: Counts | null;
  seconds: Report['seconds'];
  warnings: string[];
  declarations: Declarations | null;
}

/** What ordering needs to know of a load. */
export type LoadSummary = Pick<
  LoadRow,
  'id' | 'number' | 'fingerprint' | 'file' | 'digest' | 'mode' | 'serial' | 'uploadedAt'
>;

export async function findLoad(sql: Sql, id: string): Promise<LoadRow | undefined> {
  const [row] = await sql<LoadRow[]>`select * from xmlsluice.loads where id = ${id}`;
  return row;
}

export async function unfinishedLoads(sql: Sql, feed: string): Promise<LoadRow[]> {
  return sql<LoadRow[]>`
    select * from xmlsluice.loads where feed = ${feed} and state in ('loading', 'publishing', 'waiting')
    order by serial, uploaded_at, number`;
}

/** The loads that the live tables are made of, in the order of their publishing: the last replace and those since. */
export async function liveLoads(sql: Sql, feed: string): Promise<LoadSummary[]> {
  return sql<LoadSummary[]>`
    select id, number, fingerprint, file, digest, mode, serial, uploaded_at from xmlsluice.loads
    where feed = ${feed} and state = 'published' and publication >= (
      select coalesce(max(publication), 0) from xmlsluice.loads where feed = ${feed} and state = 'published' and mode = 'replace')
    order by publication`;
}

export function isUnfinished({ state }: { state: LoadState }): boolean {
  return UNFINISHED.includes(state);
}
