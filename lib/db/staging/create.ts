import { typeInStaging } from '../catalog/conversions.ts';
import type { Destination } from '../catalog/destinations.ts';
import { columnClause, type LiveColumn, liveColumnOf, named } from '../catalog/live-columns.ts';
import { isStagingPublished } from '../catalog/replication.ts';
import { hideFromOthers } from '../catalog/row-security.ts';
import { fitChecks, usersChecks } from '../catalog/staging-checks.ts';
import { copySettings } from '../catalog/table-settings.ts';
import type { Sql } from '../driver.ts';
import type { LoadRow } from '../ledger/loads.ts';
import { recordKeysTable, stagingTables } from './staging-tables.ts';

/** For each staging table, the live columns that its values must fit. The record keys follow the first table's. */
export function liveColumnsOf(load: LoadRow, destinations: Destination[]): LiveColumn[][] {
  const ofTables = destinations.map(({ columns }) => columns);
  if (!recordKeysTable(load)) return ofTables;
  const [{ table, columns }] = destinations;
  const keys = load.plan.mergeKey.map(({ name }, index) => ({
    ...(named(columns, table.mergeKey[index]) as LiveColumn),
    name,
  }));
  return [...ofTables, keys];
}

/**
 * Makes a load's staging tables, with no indexes. `isScratch` says that a table will only be read, and can be filled
 * again if a crash empties it. It is then unlogged. One that may go live is logged, or a replica could not read it.
 */
export async function createStaging(
  tx: Sql,
  load: LoadRow,
  destinations: Destination[],
  isScratch: (destination: Destination) => boolean,
): Promise<void> {
  const isPublished = await isStagingPublished(tx);
  const liveColumns = liveColumnsOf(load, destinations);
  for (const [index, { name, columns: ofFeed }] of stagingTables(load).entries()) {
    const destination = destinations[index] as Destination | undefined;
    const live = destination?.live;
    const columns = liveColumns[index];
    const definitions = [
      ...columns.map((column) => columnClause({ ...column, ...stagedDefinition(column) })),
      ...ofFeed.slice(columns.length).map((column) => columnClause(liveColumnOf(column))),
      ...fitChecks(columns),
      ...(live ? await usersChecks(tx, live, columns) : []),
    ];
    const isUnlogged = isPublished || (destination ? isScratch(destination) : load.hashing !== null);
    await tx.unsafe(`create ${isUnlogged ? 'unlogged ' : ''}table ${name} (${definitions.join(', ')})`);
    // Some settings, such as fillfactor and compression, act as rows are written.
    if (live?.partition)
      await copySettings(
        tx,
        live.partition,
        name,
        columns.map(({ name }) => name),
      );
    await tx.unsafe(`alter table ${name} set (autovacuum_enabled = false)`);
    if ((destination ? [destination] : destinations).some((each) => each.live?.hasRowSecurity))
      await hideFromOthers(tx, name);
  }
}

function stagedDefinition(column: LiveColumn): Pick<LiveColumn, 'type' | 'collationSql'> {
  const type = typeInStaging(column);
  return { type, collationSql: type.startsWith('text') ? column.collationSql : null };
}
