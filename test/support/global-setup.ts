import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Cluster } from '../../lib/local/embedded/cluster.ts';

/** One real PostgreSQL for the whole run. TEST_DATABASE_URL swaps in another, such as an older version. */
export default async function setup({ provide }) {
  const scratch = mkdtempSync(join(tmpdir(), 'xmlsluice-test-'));
  mkdirSync(join(scratch, 'server'));
  const cluster = new Cluster(join(scratch, 'server'));
  const settings = { fsync: 'off', shared_buffers: '128MB', max_connections: '200', wal_level: 'logical' };
  provide('serverUrl', process.env.TEST_DATABASE_URL ?? cluster.tcpUrl((await cluster.start(settings)).port));
  provide('scratch', scratch);
  return async () => {
    await cluster.stop('SIGQUIT');
    rmSync(scratch, { recursive: true, force: true });
  };
}
