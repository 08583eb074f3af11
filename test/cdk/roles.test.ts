import { afterAll, beforeAll, expect, inject, test } from 'vitest';
import { setUpRoles } from '../../lib/aws/roles.ts';
import { connect } from '../../lib/db/connect.ts';
import { migrate } from '../../lib/db/ledger/migrate.ts';
import { client, createDatabase } from '../support/database.ts';
import { createMaster } from './support/aurora.ts';

const ROLES = 'xmlsluice_loader, xmlsluice_reader, xmlsluice_owner, xmlsluice_read_only, master, rds_iam';
const SCHEMAS = ['public', 'Odd "name"'];
const database = await createDatabase();

/** Really logs in, since `set role` would not apply the role's own settings. */
async function as(username, work) {
  await database.sql.unsafe(`alter role ${username} password 'secret'`);
  const sql = await connect(Object.assign(new URL(database.url), { username, password: 'secret' }).href, {
    purpose: 'test',
  });
  return (typeof work === 'string' ? sql.unsafe(work) : work(sql)).finally(() => sql.end());
}
const setUp = (schemas = SCHEMAS) => as('master', (sql) => setUpRoles(sql, schemas));
const liveTable = (name) => `create table ${name} (id int) partition by range (id)`;

beforeAll(async () => {
  await createMaster(database.sql, 'master', 'secret');
  await database.sql.unsafe(`
    alter database ${database.name} owner to master;
    revoke all on database ${database.name} from public`);
  await as('master', 'create table private (id int)');
  await setUp();
  await as('xmlsluice_loader', migrate);
});

afterAll(async () => {
  await database.drop();
  const server = client(inject('serverUrl'));
  await server.unsafe(`drop role if exists ${ROLES}`).finally(() => server.end());
});

test('the two logins use IAM, and the administrator keeps its password', async () => {
  const users = await database.lines(`
    select rolname from pg_roles where pg_has_role(oid, 'rds_iam', 'usage') and rolcanlogin and not rolsuper order by 1`);
  expect(users).toEqual(['xmlsluice_loader', 'xmlsluice_reader']);
  const memberships = "select each from unnest('{xmlsluice_loader, xmlsluice_reader}'::name[]) each";
  expect(await database.lines(`${memberships} where pg_has_role('master', each, 'member')`)).toEqual([]);
  for (const role of ['rds_iam', 'xmlsluice_loader', 'xmlsluice_reader'])
    await expect(as('master', `set role ${role}`)).rejects.toThrow('permission denied');
});

test('the loader makes schemas, tables and temporary tables, which the administrator may index', async () => {
  await as('xmlsluice_loader', `create schema later; ${liveTable('later.t')}; create temporary table scratch (id int)`);
  await as('master', 'create index by_id on later.t (id)');
  expect(await database.lines("select tableowner from pg_tables where schemaname = 'later'")).toEqual([
    'xmlsluice_owner',
  ]);
});

test('a reader sees live tables that are made afterwards, and cannot change them', async () => {
  for (const table of ['public.fresh', '"Odd ""name""".fresh']) {
    await as('xmlsluice_loader', liveTable(table));
    expect(await as('xmlsluice_reader', `select * from ${table}`)).toHaveLength(0);
    await expect(as('xmlsluice_reader', `delete from ${table}`)).rejects.toThrow('permission denied');
  }
});

test('another run opens the tables of a new schema that were there before it', async () => {
  await as('xmlsluice_loader', `create schema early; ${liveTable('early.t')}`);
  await expect(as('xmlsluice_reader', 'select * from early.t')).rejects.toThrow('permission denied');
  await setUp([...SCHEMAS, 'early']);
  expect(await as('xmlsluice_reader', 'select * from early.t')).toHaveLength(0);
});

test("neither login sees other people's tables, and a reader does not see the ledger", async () => {
  await setUp();
  for (const role of ['xmlsluice_loader', 'xmlsluice_reader'])
    await expect(as(role, 'select * from private')).rejects.toThrow('permission denied');
  await expect(as('xmlsluice_reader', 'select * from xmlsluice.rejects')).rejects.toThrow('permission denied');
});

test('a schema that the administrator cannot share is refused, and nothing changes', async () => {
  await database.sql.unsafe('create schema theirs; grant usage on schema theirs to master');
  await expect(setUp(['mine', 'theirs'])).rejects.toThrow('create in the schema theirs. Give the secret of its owner.');
  expect(await database.lines("select nspname from pg_namespace where nspname = 'mine'")).toEqual([]);
});
