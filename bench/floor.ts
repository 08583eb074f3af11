// What PostgreSQL alone needs for the same rows: ready-made binary COPY, one for each core, then the index.
import { createReadStream, createWriteStream } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { Expected } from '../demo/rcs-generator.ts';
import { connect, disconnect } from '../lib/db/connect.ts';
import { MB } from '../lib/size.ts';
import { mustEqual, timed } from './measure.ts';
import { type BenchServer, RCS_INDEX, settle } from './server.ts';

export interface Stages {
  total: number;
  copy: number;
  index: number;
}

/** Rows are dealt out in runs of this many pages, so that they arrive in about the file's order. */
const PAGES = 512;

/** Saves the live table as COPY data. */
export async function saveCopyData({ sql }: BenchServer, folder: string): Promise<string[]> {
  const files = Array.from({ length: availableParallelism() }, (_, part) => join(folder, `copy-${part}`));
  for (const [part, file] of files.entries()) {
    const rows = `select * from rcs_flow where (ctid::text::point)[0]::int / ${PAGES} % ${files.length} = ${part}`;
    await pipeline(
      await sql.unsafe(`copy (${rows}) to stdout (format binary)`).readable(),
      createWriteStream(file, { highWaterMark: MB }),
    );
  }
  return files;
}

export async function measureFloor(server: BenchServer, files: string[], expected: Expected): Promise<Stages> {
  const { sql, url } = server;
  await sql`create table floor (like rcs_flow)`;
  await settle(server);
  async function copyIn(file: string): Promise<void> {
    const connection = await connect(url, { purpose: 'floor' });
    await pipeline(
      createReadStream(file, { highWaterMark: MB / 4 }),
      await connection`copy floor from stdin (format binary)`.writable(),
    );
    await disconnect(connection);
  }
  const copy = await timed(() => Promise.all(files.map(copyIn)));
  const index = await timed(() => sql.unsafe(`create index on floor ${RCS_INDEX}; analyze floor`));
  mustEqual("The floor's row count", (await sql`select count(*) from floor`)[0].count, expected.rows);
  await sql`drop table floor`;
  return { total: copy + index, copy, index };
}
