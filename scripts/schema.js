// Writes the JSON Schema of a feed file, for editors, and the ledger's schema, for readers. Tests check that both are current.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { withConnection } from '../dist/lib/db/connect.js';
import { migrate } from '../dist/lib/db/ledger/migrate.js';
import { feedJsonSchema } from '../dist/lib/feed/schema.js';
import { Cluster } from '../dist/lib/local/embedded/cluster.js';
import { dumpLedger } from './ledger-dump.js';

const write = (path, text) => writeFileSync(new URL(`../${path}`, import.meta.url), text);

write('feeds/feed.schema.json', `${JSON.stringify(feedJsonSchema(), null, 2)}\n`);

const folder = mkdtempSync(join(tmpdir(), 'xmlsluice-schema-'));
const cluster = new Cluster(folder);
try {
  await withConnection(cluster.url(await cluster.start({ fsync: 'off' })), 'schema', async (sql) => {
    await migrate(sql);
    write('lib/db/ledger/schema.sql', await dumpLedger(sql));
  });
} finally {
  await cluster.stop();
  rmSync(folder, { recursive: true });
}
