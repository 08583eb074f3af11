import { LoadError } from '../../errors.ts';
import { usesRecordKeys } from '../../feed/modes.ts';
import { plural } from '../../text.ts';
import { addIndexes } from '../catalog/indexes.ts';
import { liveColumnOf } from '../catalog/inspect.ts';
import { alterColumns, columnChanges, createLiveTable, dropStaleIndexes, keepingNulls } from '../catalog/reshape.ts';
import { describeServerError, isServerError, UNIQUE_VIOLATION } from '../errors.ts';
import type { LoadRow } from '../ledger/loads.ts';
import { saveTable } from '../ledger/tables.ts';
import { identifier, identifiers, internal, RECORD_COLUMN, stagingName } from '../names.ts';
import type { Sql } from '../sql.ts';
import { type StagingTable, stagingTables } from '../staging/create.ts';
import type { PublishMethod } from './method.ts';
import { type Target, tableRowOf } from './targets.ts';

/** Appends or merges the staged rows. Readers are not held up, unless the feed has changed a table's shape. */
export const update: PublishMethod = {
  async prepare(sql, load): Promise<void> {
    const keys = recordKeysTable(load);
    if (keys) await sql.unsafe(`analyze ${internal(keys.name)}`);
  },

  async apply(tx, load, targets, lock): Promise<string[]> {
    const keys = recordKeysTable(load);
    await lock(targets.filter(needsReshaping).map(({ target }) => target));
    const superseded = keys ? await supersededRecords(tx, load, keys) : undefined;
    for (const [index, target] of targets.entries()) {
      const partition = await reshape(tx, load, target, index);
      const deleted = keys ? await deleteByKey(tx, target, keys) : 0;
      const inserted = await insertStaged(tx, target, superseded?.query);
      await saveTable(tx, tableRowOf(load, target, partition, (target.live?.rows ?? 0) - deleted + inserted));
      if (!target.live) await tx.unsafe(`analyze ${target.target}`);
    }
    if (!superseded) return [];
    return [
      `${plural(superseded.count, 'record was', 'records were')} replaced by a later one with the same key in this file.`,
    ];
  },
};

function recordKeysTable(load: LoadRow): StagingTable | undefined {
  return usesRecordKeys(load.mode) ? stagingTables(load).at(-1) : undefined;
}

function changesTo({ live, table }: Target): string[] {
  return live ? columnChanges(live.columns, keepingNulls(live.columns, table.columns.map(liveColumnOf))) : [];
}

function needsReshaping(publication: Target): boolean {
  return publication.stale.length > 0 || changesTo(publication).length > 0;
}

/** Returns the name of the table's partition. */
async function reshape(tx: Sql, load: LoadRow, publication: Target, index: number): Promise<string> {
  const { table, target, live, stale, wanted } = publication;
  const partition = live?.partition ?? stagingName(load.number, `live${index}`, table.name);
  if (live) {
    await dropStaleIndexes(tx, live, stale);
    await alterColumns(tx, target, changesTo(publication));
  } else {
    await createLiveTable(tx, load.plan.schema, table);
    await tx.unsafe(`create table ${internal(partition)} partition of ${target} default`);
  }
  await addIndexes(tx, target, wanted);
  return partition;
}

/** A query for the records that a later one with the same key replaces, or undefined if there are none. */
async function supersededRecords(
  tx: Sql,
  load: LoadRow,
  keys: StagingTable,
): Promise<{ query: string; count: number } | undefined> {
  const query = `
    select ${RECORD_COLUMN} from (
      select ${RECORD_COLUMN}, max(${RECORD_COLUMN}) over (partition by ${identifiers(load.plan.mergeKey.map(({ name }) => name))}) as last
      from ${internal(keys.name)} where ${RECORD_COLUMN} > 0
    ) additions where ${RECORD_COLUMN} < last`;
  const [{ count }] = await tx.unsafe<{ count: number }[]>(`select count(*) from (${query}) superseded`);
  return count === 0 ? undefined : { query, count };
}

async function deleteByKey(tx: Sql, { table, target }: Target, keys: StagingTable): Promise<number> {
  const matches = table.mergeKey.map(
    (name, index) => `live.${identifier(name)} = changed.${identifier(keys.columns[index].name)}`,
  );
  const planWith = (value: string): string =>
    ['enable_hashjoin', 'enable_mergejoin', 'enable_seqscan', 'jit']
      .map((name) => `set local ${name} to ${value}`)
      .join('; ');
  // Left alone, the planner reads the whole live table for an update of a few per cent.
  await tx.unsafe(planWith('off'));
  const { count } = await tx.unsafe(
    `delete from ${target} live using ${internal(keys.name)} changed where ${matches.join(' and ')}`,
  );
  await tx.unsafe(planWith('default'));
  return count;
}

async function insertStaged(
  tx: Sql,
  { table, target, staging }: Target,
  superseded: string | undefined,
): Promise<number> {
  const columns = identifiers(table.columns.map(({ name }) => name));
  const current = superseded
    ? `where not exists (select from (${superseded}) old where old.${RECORD_COLUMN} = staged.${RECORD_COLUMN})`
    : '';
  try {
    const { count } = await tx.unsafe(
      `insert into ${target} (${columns}) select ${columns} from ${internal(staging)} staged ${current}`,
    );
    return count;
  } catch (error) {
    if (!isServerError(error) || error.code !== UNIQUE_VIOLATION) throw error;
    const key = describeServerError({
      ...error,
      message: `A key of ${table.name} is repeated, in the file or from the live table`,
    });
    throw new LoadError(`${key} Fix the file, or merge it if its records are meant to replace live ones.`);
  }
}
