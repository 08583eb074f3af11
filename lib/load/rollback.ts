import { addIndexes, dropIndex, indexesOn, without } from '../db/catalog/indexes.ts';
import { columnsOf, inspect, type LiveTable, type TableRow } from '../db/catalog/inspect.ts';
import { alterColumns, columnChanges, keepingNulls } from '../db/catalog/reshape.ts';
import type { Connection, Sql } from '../db/connect.ts';
import { type LoadSummary, liveLoads } from '../db/ledger/loads.ts';
import { lockFeed } from '../db/locks.ts';
import { identifier, internal, qualified, stagingName } from '../db/names.ts';
import { withExclusiveLock } from '../db/publish/readers.ts';
import { dropUnusedTables } from '../db/staging/sweep.ts';
import { LoadError } from '../errors.ts';
import type { RetryPolicy } from '../retry.ts';
import { printable } from '../text.ts';

export interface Rollback {
  feed: string;
  /** The files that are no longer live: the last replace, and the updates since. */
  undone: string[];
  /** The last file that is live again. */
  restored: string | null;
  tables: { name: string; rows: number }[];
}

/**
 * Swaps back the partitions that the last replace took out. The same `request` is carried out only once, and not at
 * all if that replace was published after `askedAt`.
 */
export async function rollBack(
  sql: Connection,
  feed: string,
  request: string,
  retryPolicy: RetryPolicy,
  askedAt?: Date,
): Promise<Rollback> {
  const result = await withExclusiveLock(sql, retryPolicy, async (tx, lock) => {
    await lockFeed(tx, feed);
    const [done] = await tx<{ result: Rollback }[]>`select result from xmlsluice.rollbacks where request = ${request}`;
    if (done) return done.result;

    const undone = await liveLoads(tx, feed);
    const tables = await replacedTables(tx, feed, undone[0]);
    if (askedAt) await checkWasLive(tx, undone[0], askedAt);
    for (const table of tables) await readyPrevious(tx, table, undone[0]);
    await tx`update xmlsluice.loads set state = 'rolled_back' where id = any (${undone.map(({ id }) => id)}::text[])`;
    const result: Rollback = {
      feed,
      undone: undone.map(({ file }) => file),
      restored: (await liveLoads(tx, feed)).at(-1)?.file ?? null,
      tables: tables.map(({ name, previousRows }) => ({ name, rows: previousRows ?? 0 })),
    };
    await tx`insert into xmlsluice.rollbacks (request, feed, result) values (${request}, ${feed}, ${tx.json({ ...result })})`;
    await lock(tables.map(({ schema, name }) => qualified(schema, name)));
    for (const table of tables) await swapBack(tx, table, previousOf(table, undone[0]));
    return result;
  });
  await dropUnusedTables(sql);
  return result;
}

async function checkWasLive(tx: Sql, { id, file }: LoadSummary, askedAt: Date): Promise<void> {
  if ((await tx`select from xmlsluice.loads where id = ${id} and ended_at > ${askedAt}`).length === 0) return;
  throw new LoadError(`${printable(file)} was published after the rollback was asked for. To undo it, ask again.`);
}

async function replacedTables(tx: Sql, feed: string, replace: LoadSummary | undefined): Promise<LiveTable[]> {
  if (!replace)
    throw new LoadError(`Nothing of the feed ${printable(feed)} is live. \`xmlsluice status\` shows the feeds' names.`);
  if (replace.mode !== 'replace')
    throw new LoadError(
      `Only a replace can be rolled back, and the feed ${feed} has had none. Delete the unwanted rows with SQL.`,
    );
  const tables: LiveTable[] = [];
  const rows = await tx<
    TableRow[]
  >`select * from xmlsluice.tables where feed = ${feed} and replaced_by = ${replace.id} order by name`;
  for (const { schema, name } of rows) {
    const live = await inspect(tx, schema, name, feed);
    if (live) tables.push(live);
  }
  if (tables.some(({ previousPartition }) => previousPartition !== null)) return tables;
  throw new LoadError(
    `The feed ${feed} has nothing to go back to: only the tables from before its last replace are kept. Load an earlier file with --force.`,
  );
}

/** A table that came with the last replace goes back to being empty. */
function previousOf({ previousPartition, partition }: LiveTable, replace: LoadSummary): string {
  return previousPartition ?? stagingName(replace.number, 'empty', partition.replace(/^load_\d+_/, ''));
}

/** Gives the old partition the columns and indexes that the live table has gained, before any reader has to wait. */
async function readyPrevious(tx: Sql, live: LiveTable, replace: LoadSummary): Promise<void> {
  const previous = internal(previousOf(live, replace));
  const target = qualified(live.schema, live.name);
  if (live.previousPartition === null) await tx.unsafe(`create table ${previous} (like ${target})`);
  const columns = await columnsOf(tx, previous);
  const dropped = columns.filter(({ name }) => !live.columns.some((column) => column.name === name));
  const changes = columnChanges(columns, keepingNulls(columns, live.columns));
  await alterColumns(tx, previous, [...changes, ...dropped.map(({ name }) => `drop column ${identifier(name)}`)]);

  const wanted = await indexesOn(tx, target);
  // One that the live table has lost would go on refusing rows, unseen.
  for (const index of without(await indexesOn(tx, previous), wanted)) await dropIndex(tx, 'xmlsluice', previous, index);
  await addIndexes(tx, previous, wanted);
}

async function swapBack(tx: Sql, live: LiveTable, previous: string): Promise<void> {
  const target = qualified(live.schema, live.name);
  await tx.unsafe(`alter table ${target} detach partition ${internal(live.partition)}`);
  await alterColumns(
    tx,
    target,
    columnChanges(live.columns, keepingNulls(await columnsOf(tx, internal(previous)), live.columns)),
  );
  await tx.unsafe(`alter table ${target} attach partition ${internal(previous)} default`);
  await tx`
    update xmlsluice.tables
    set partition = ${previous}, rows = coalesce(previous_rows, 0), replaced_by = null, previous_partition = null, previous_rows = null
    where schema = ${live.schema} and name = ${live.name}`;
}
