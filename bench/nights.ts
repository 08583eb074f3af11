// The nights that are off the quick path, each beside a first night of the same size.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { runXmlsluice } from './child.ts';
import type { LoadResult, Workload } from './command.ts';
import { measureCommand, measureFirstNight } from './command.ts';
import { inTurns, mustEqual } from './measure.ts';
import { writeRcsFeed } from './rcs-feed.ts';
import type { BenchServer } from './server.ts';
import { settle } from './server.ts';

export const REFUSAL_ROWS = 200_000;

export type Nights = Record<'first' | 'edited' | 'ownColumn' | 'keyless' | 'allChanged', LoadResult>;
export type Refusals = Record<'none' | 'some', { total: number }>;

/** `next` differs from `first` in 1% of its flows, and `other` in all. */
export function measureNights(
  server: BenchServer,
  scratch: string,
  [first, next, other]: Workload[],
  runs: number,
): Promise<Nights> {
  const keyless = writeRcsFeed(scratch, 'keyless', { merge: undefined, mode: undefined });
  async function afterFirst(file: Workload, feed?: string): Promise<LoadResult> {
    await measureFirstNight(server, first, feed);
    return measureCommand(server, file, feed);
  }
  return inTurns(runs, {
    first: () => measureFirstNight(server, first),
    async edited() {
      await server.sql`update rcs_flow set product_reference = 'hand' where ctid = '(7,7)'`;
      return measureCommand(server, next);
    },
    async ownColumn() {
      await server.sql`alter table rcs_flow add note text`;
      await measureCommand(server, first);
      await server.sql`update rcs_flow set note = 'mine' where ctid < '(1000,0)'`;
      return measureCommand(server, next);
    },
    keyless: () => afterFirst(next, keyless),
    allChanged: () => afterFirst(other),
  });
}

/** One file, into a table whose check refuses none of its rows, or one in a hundred. */
export function measureRefusals(server: BenchServer, scratch: string, runs: number): Promise<Refusals> {
  const [file, feed] = [join(scratch, 'items.xml'), join(scratch, 'items.yaml')];
  const items = Array.from({ length: REFUSAL_ROWS }, (_, id) => `<item id="${id}"><name>Item ${id}</name></item>\n`);
  writeFileSync(file, `<items>${items.join('')}</items>`);
  const item = { columns: { id: { path: '@id', type: 'integer' }, name: 'name' }, key: ['id'], existing: true };
  writeFileSync(feed, JSON.stringify({ name: 'items', records: '//item', maxRejects: '2%', tables: { item } }));
  async function load(check: string, expected: number): Promise<{ total: number }> {
    await server.sql.unsafe(
      `drop table if exists item; create table item (id int primary key check (${check}), name text)`,
    );
    await settle(server);
    const { wall } = await runXmlsluice(['load', file, '--feed', feed, '--db', server.url, '--force'], '|| true');
    mustEqual('The count of item', (await server.sql`select count(*) from item`)[0].count, expected);
    return { total: wall };
  }
  return inTurns(runs, {
    none: () => load('id >= 0', REFUSAL_ROWS),
    some: () => load('id % 100 <> 50', REFUSAL_ROWS * 0.99),
  });
}
