import type { Sql } from '../driver.ts';
import { identifier } from '../identifiers.ts';

interface ForeignKey {
  name: string;
  definition: string;
  isValid: boolean;
}

/** Leaves out the copies that PostgreSQL makes for each partition of the referenced table. */
async function foreignKeysOn(sql: Sql, table: string): Promise<ForeignKey[]> {
  return sql<ForeignKey[]>`
    select conname as name, pg_get_constraintdef(oid) as definition, convalidated as is_valid from pg_constraint own
    where conrelid = ${table}::text::regclass and contype = 'f'
      and not exists (select from pg_constraint where oid = own.conparentid and conrelid = own.conrelid)`;
}

/** Checks a partition's rows before it is attached, so that readers do not wait for the check. */
export async function copyForeignKeys(sql: Sql, from: string, to: string): Promise<void> {
  const present = await foreignKeysOn(sql, to);
  for (const { name, definition, isValid } of await foreignKeysOn(sql, from)) {
    const constraint = `constraint ${identifier(name)}`;
    // In two steps, because the second takes a weaker lock on the referenced table.
    if (!present.some((key) => key.name === name))
      await sql.unsafe(`alter table ${to} add ${constraint} ${definition}${isValid ? ' not valid' : ''}`);
    if (isValid) await sql.unsafe(`alter table ${to} validate ${constraint}`);
  }
}

export async function dropForeignKeys(tx: Sql, table: string): Promise<void> {
  for (const { name } of await foreignKeysOn(tx, table))
    await tx.unsafe(`alter table ${table} drop constraint ${identifier(name)}`);
}
