// The roles of a deployed pipeline, made by an administrator who need not be a superuser.

import type { Connection, Sql } from '../db/driver.ts';
import { identifier } from '../db/identifiers.ts';
import { ledgerVersion } from '../db/ledger/migrate.ts';
import { UsageError } from '../errors.ts';

/**
 * Rights belong to two roles that cannot log in, and IAM to two that have no rights of their own. On Aurora a member of
 * an IAM role loses its password, so this is what lets the administrator, or any other login, share those rights.
 */
export const ROLES = {
  owner: 'xmlsluice_owner',
  readOnly: 'xmlsluice_read_only',
  loader: 'xmlsluice_loader',
  reader: 'xmlsluice_reader',
} as const;

const { owner, readOnly, loader, reader } = ROLES;
const CREATOR = 'xmlsluice_creator';

/** Makes whatever is missing, in one transaction. `schemas` are those of the feeds. */
export async function setUpRoles(sql: Connection, schemas: string[]): Promise<void> {
  await sql.begin(async (tx) => {
    await tx`select pg_advisory_xact_lock(hashtextextended('xmlsluice roles', 0))`;
    const [{ database }] = await tx<{ database: string }[]>`select current_database() as database`;
    for (const role of await missing(tx, [owner, readOnly])) await tx.unsafe(`create role ${role}`);
    await createLogins(tx);
    await tx.unsafe(`
      grant ${owner} to ${loader}, current_user;
      grant ${readOnly} to ${reader};
      grant rds_iam to ${loader}, ${reader};
      grant connect, create, temporary on database ${identifier(database)} to ${owner};
      grant connect on database ${identifier(database)} to ${readOnly}`);
    for (const schema of schemas) await openSchema(tx, schema);
    await checkRights(tx, database, schemas);
    // A server or a ledger that the loaders would refuse should fail the deploy, and not the first load.
    await tx.unsafe(`set local role ${owner}`);
    await ledgerVersion(tx);
  });
}

async function missing(tx: Sql, roles: string[]): Promise<string[]> {
  const found = await tx<
    { name: string }[]
  >`select rolname as name from pg_roles where rolname = any (${roles}::text[])`;
  return roles.filter((role) => !found.some(({ name }) => name === role));
}

/**
 * From PostgreSQL 16, whoever creates a role becomes its member, and cannot undo that. The administrator would then be
 * a member of rds_iam, and could lose its password. So a role that is dropped at once creates the logins.
 */
async function createLogins(tx: Sql): Promise<void> {
  const logins = await missing(tx, [loader, reader]);
  if (logins.length === 0) return;
  await tx.unsafe(`create role ${CREATOR} createrole; grant ${CREATOR} to current_user; set local role ${CREATOR}`);
  for (const role of logins) await tx.unsafe(`create role ${role} login`);
  // What the loader makes then belongs to the owner.
  if (logins.includes(loader)) await tx.unsafe(`alter role ${loader} set role = ${owner}`);
  await tx.unsafe(`reset role; drop role ${CREATOR}`);
}

/** Readers get the owner's tables and no others, as the schema may be shared. Staging lies in another schema. */
async function openSchema(tx: Sql, name: string): Promise<void> {
  const schema = identifier(name);
  await tx.unsafe(`
    create schema if not exists ${schema} authorization ${owner};
    grant usage, create on schema ${schema} to ${owner};
    grant usage on schema ${schema} to ${readOnly};
    alter default privileges for role ${owner} in schema ${schema} grant select on tables to ${readOnly}`);
  const unreadable = await tx<{ table: string }[]>`
    select oid::regclass::text as table from pg_class
    where relnamespace = ${schema}::text::regnamespace and relowner = ${owner}::text::regrole and relkind in ('r', 'p')
      and not has_table_privilege(${readOnly}, oid, 'select')`;
  for (const { table } of unreadable) await tx.unsafe(`grant select on ${table} to ${readOnly}`);
}

/** To grant what one may not grant is only a warning. */
async function checkRights(tx: Sql, database: string, schemas: string[]): Promise<void> {
  const refusal = (place: string): UsageError =>
    new UsageError(`The administrator may not let ${owner} create in ${place}. Give the secret of its owner.`);
  const inDatabase = await tx`select where has_database_privilege(${owner}, ${database}::text, 'create')`;
  if (inDatabase.length === 0) throw refusal(`the database ${database}`);
  for (const schema of schemas) {
    const inSchema = await tx`select where has_schema_privilege(${owner}, ${schema}::text, 'create')`;
    if (inSchema.length === 0) throw refusal(`the schema ${schema}`);
  }
}
