// Makes the tables that a feed does not have yet.

import { checkCanDrop, usersAdditions } from '../../db/catalog/dependents.ts';
import { addIndexes, indexesOn } from '../../db/catalog/indexes.ts';
import { alterTable, columnClause } from '../../db/catalog/live-columns.ts';
import { copyOwnerAndGrants } from '../../db/catalog/table-settings.ts';
import type { Sql } from '../../db/driver.ts';
import { identifier, internal, qualified } from '../../db/identifiers.ts';
import type { LoadRow } from '../../db/ledger/loads.ts';
import { createSchema } from '../../db/ledger/migrate.ts';
import type { TableLocks } from '../../db/table-locks.ts';
import { listSome } from '../../text.ts';
import type { PublishPlan, TablePlan } from '../plan.ts';

/** An empty table with its indexes. A partitioned one has no partition yet. */
async function createTable(tx: Sql, { plan }: LoadRow, target: TablePlan, isPartitioned: boolean): Promise<void> {
  const { name, columns, table, indexes } = target;
  // A primary key must include the partition column. xml has no ordering, so it cannot be one.
  const column = table.key[0] ?? table.columns.find(({ type }) => type !== 'xml')?.name;
  const partitionKey = column === undefined ? `(${identifier(columns[0].name)} is null)` : identifier(column);
  await createSchema(tx, plan.schema);
  await tx.unsafe(
    `create table ${name} (${columns.map(columnClause).join(', ')})${isPartitioned ? ` partition by range (${partitionKey})` : ''}`,
  );
  await addIndexes(tx, name, indexes.wanted);
}

/** Without a key or this, PostgreSQL refuses every delete once the table is in a publication. */
async function identifyRows(tx: Sql, { table }: TablePlan, names: string[]): Promise<void> {
  if (table.key.length === 0) for (const name of names) await alterTable(tx, name, ['replica identity full']);
}

/** For an update, whose rows are then written to it. */
export async function createEmptyTable(tx: Sql, load: LoadRow, target: TablePlan): Promise<void> {
  const { partition } = target;
  await createTable(tx, load, target, partition !== null);
  if (partition !== null) await tx.unsafe(`create table ${internal(partition)} partition of ${target.name} default`);
  await identifyRows(tx, target, partition === null ? [target.name] : [target.name, internal(partition)]);
}

/** Makes a new table of indexed staging. */
export function adopt(tx: Sql, load: LoadRow, target: TablePlan): Promise<void> {
  return (target.partition === null ? adoptAsTable : adoptAsPartition)(tx, load, target);
}

/** Makes indexed staging the one partition of a new table, so that later loads can swap it. */
async function adoptAsPartition(tx: Sql, load: LoadRow, target: TablePlan): Promise<void> {
  await createTable(tx, load, target, true);
  await tx.unsafe(`alter table ${target.name} attach partition ${target.staging.name} default`);
  await identifyRows(tx, target, [target.name, target.staging.name]);
}

/** Renames indexed staging into place. An empty table is made first, to learn its default grants and index names. */
async function adoptAsTable(tx: Sql, load: LoadRow, target: TablePlan): Promise<void> {
  const { name, staging, table } = target;
  const { schema } = load.plan;
  await createTable(tx, load, target, false);
  await copyOwnerAndGrants(tx, name, staging.name);
  const names = new Map((await indexesOn(tx, name)).map((index) => [index.definition, index.name]));
  await tx.unsafe(`
    drop table ${name};
    alter table ${staging.name} set schema ${identifier(schema)};
    alter table ${qualified(schema, staging.plainName)} rename to ${identifier(table.name)}`);
  for (const { definition, name: old } of await indexesOn(tx, name)) {
    const usual = names.get(definition);
    if (old && usual) await tx.unsafe(`alter index ${qualified(schema, old)} rename to ${identifier(usual)}`);
  }
  await identifyRows(tx, target, [name]);
}

/** For `--recreate`. Returns a warning for each table that had anything of the user's. */
export async function dropOldTables(tx: Sql, plan: PublishPlan, locks: TableLocks): Promise<string[]> {
  const tables = plan.tables.flatMap(({ dropped }) => dropped ?? []);
  if (tables.length === 0) return [];
  await checkCanDrop(tx, tables);
  const warnings: string[] = [];
  for (const table of tables) {
    const lost = await usersAdditions(tx, table);
    if (lost.length > 0)
      warnings.push(`${table.label} was made afresh, without ${listSome(lost, 50)}. Add again what you still need.`);
  }
  const names = tables.map(({ name }) => name);
  await locks.exclusive(names);
  await tx.unsafe(`drop table ${names.join(', ')}`);
  return warnings;
}
