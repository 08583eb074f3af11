import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { checksumQuery, type Expected } from '../demo/rcs-generator.ts';
import { connect, disconnect } from '../lib/db/connect.ts';
import type { Connection } from '../lib/db/driver.ts';
import { Cluster } from '../lib/local/embedded/cluster.ts';
import { mustEqual } from './measure.ts';

export const SETTINGS = { shared_buffers: '1GB', max_wal_size: '8GB', maintenance_work_mem: '512MB' };

export interface BenchServer {
  url: string;
  sql: Connection;
  stop(): Promise<void>;
}

/** A fresh PostgreSQL with its durability left on, reached over TCP. */
export async function startServer(scratch: string, bin?: string): Promise<BenchServer> {
  mkdirSync(join(scratch, 'server'));
  const cluster = new Cluster(join(scratch, 'server'), bin);
  const url = cluster.tcpUrl((await cluster.start(SETTINGS)).port);
  const sql = await connect(url, { purpose: 'bench' });
  return { url, sql, stop: () => disconnect(sql).finally(() => cluster.stop('SIGQUIT')) };
}

export async function checkRows({ sql }: BenchServer, table: string, { rows, checksum }: Expected): Promise<void> {
  const [found] = await sql.unsafe<{ rows: number; checksum: string }[]>(checksumQuery(table));
  mustEqual(`The count and checksum of ${table}`, [found.rows, found.checksum], [rows, checksum]);
}

/** Leaves the next measurement no one else's dirty pages to write, and no autovacuum to share the cores with. */
export async function settle({ sql }: BenchServer): Promise<void> {
  await sql`vacuum`;
  await sql`checkpoint`;
}

/** Returns a function that gives the bytes of write-ahead log since this call. */
export async function markWal({ sql }: BenchServer): Promise<() => Promise<number>> {
  const [{ lsn }] = await sql`select pg_current_wal_lsn()::text as lsn`;
  return async () => (await sql`select (pg_current_wal_lsn() - ${lsn}::pg_lsn)::bigint as bytes`)[0].bytes;
}

export const RCS_INDEX = '(origin_nlc, destination_nlc, route_code)';
