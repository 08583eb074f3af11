// lib/db/ledger/schema.sql is what the migrations give, wherever they start from.
import { readFileSync } from 'node:fs';
import { beforeAll, expect, test } from 'vitest';
import { migrate } from '../../lib/db/ledger/migrate.ts';
import { dumpLedger } from '../../scripts/ledger-dump.js';
import { createDatabase } from '../support/database.ts';
import { v1, v2 } from './fixtures.ts';

async function dumpAfter(prepare) {
  const database = await createDatabase();
  try {
    await prepare(database);
    return await dumpLedger(database.sql);
  } finally {
    await database.drop();
  }
}

// Each version of PostgreSQL prints a view in its own way, so the file is run and dumped again by this one.
let kept;
beforeAll(async () => {
  kept = await dumpAfter(({ sql }) => sql.unsafe(readFileSync('lib/db/ledger/schema.sql', 'utf8')));
});

test.each([
  ['an empty database', undefined],
  ["the first release's ledger", v1],
  ["the second release's ledger", v2],
])('from %s', async (_, release) => {
  const migrated = await dumpAfter(async ({ url, sql }) => {
    await release?.run('database.sql', url);
    await migrate(sql);
  });
  expect(migrated).toContain('create table xmlsluice.loads (\n  id text not null,');
  expect(migrated, 'After a new migration, run `npm run schema`.').toBe(kept);
});
