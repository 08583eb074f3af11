import { randomUUID } from 'node:crypto';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { withConnection } from '../../lib/db/connect.ts';
import { migrate } from '../../lib/db/ledger/migrate.ts';
import { Cluster } from '../../lib/local/embedded/cluster.ts';

const SETTINGS = {
  fsync: 'off',
  full_page_writes: 'off',
  shared_buffers: '128MB',
  max_connections: '200',
  wal_level: 'logical',
};

/** One real PostgreSQL for the whole run. TEST_DATABASE_URL swaps in another, such as an older version. */
export default async function setup({ provide }) {
  const scratch = mkdtempSync(join(tmpdir(), 'xmlsluice-test-'));
  mkdirSync(join(scratch, 'server'));
  const cluster = new Cluster(join(scratch, 'server'));
  const url = process.env.TEST_DATABASE_URL ?? cluster.tcpUrl((await cluster.start(SETTINGS)).port);
  const onServer = (statement) => withConnection(url, 'test', (sql) => sql.unsafe(statement));
  const template = `template_${randomUUID().replaceAll('-', '')}`;

  async function tearDown() {
    if (process.env.TEST_DATABASE_URL) await onServer(`drop database if exists ${template}`);
    await cluster.stop('SIGQUIT');
    rmSync(scratch, { recursive: true, force: true });
  }
  try {
    await onServer(`create database ${template}`);
    await withConnection(Object.assign(new URL(url), { pathname: template }).href, 'test', migrate);
  } catch (error) {
    await tearDown();
    throw error;
  }
  provide('serverUrl', url);
  provide('ledgerTemplate', template);
  provide('scratch', scratch);
  return tearDown;
}
