// Writes change sets, and proves by the results that the tables hold what was meant, whatever keys and triggers did.
// Usually the session's counts of written rows are proof enough. If a table shows more, or its unique values must be
// freed first, the write is taken back and made again beside a copy of that table.

import { violatedIndex } from '../../db/catalog/write-effects.ts';
import type { Sql, Transaction } from '../../db/driver.ts';
import type { ServerError } from '../../db/server-errors.ts';
import {
  describeServerError,
  FOREIGN_KEY_VIOLATION,
  isRefusedRow,
  isServerError,
  UNIQUE_VIOLATION,
} from '../../db/server-errors.ts';
import type { TableLocks } from '../../db/table-locks.ts';
import { LoadError } from '../../errors.ts';
import { totalWrites } from '../../report.ts';
import { countChanges } from '../compare/change-set.ts';
import type { Release } from '../write/unique-values.ts';
import { waysToRelease } from '../write/unique-values.ts';
import type { Write } from '../write/write-rows.ts';
import { writeRows } from '../write/write-rows.ts';
import { monitorOf } from './monitor.ts';
import type { TableCopy } from './table-copy.ts';
import { copyTable, keepWhatChanged, repair } from './table-copy.ts';

class NeedsCopies extends Error {
  constructor(readonly writes: Write[]) {
    super();
  }
}

/** The search for a way to free one index's values. The first of `ways` is being tried. */
interface Search {
  ways: Release[];
  /** What PostgreSQL said before any was tried. */
  refusal: unknown;
}

/** Throws a LoadError unless the feed's columns are as the writes mean them to be. Returns warnings. */
export async function writeAndVerify(tx: Transaction, writes: Write[], locks: TableLocks): Promise<string[]> {
  if (writes.every(({ counts }) => totalWrites(counts) === 0)) return [];
  const monitor = await monitorOf(
    tx,
    writes.map(({ table }) => table),
  );
  const copies = new Map<Write, TableCopy>();
  const searches = new Map<number, Search>();
  let releasing: Search | undefined;

  async function attempt(step: Sql): Promise<string[]> {
    const readings = [await monitor.read(step)];
    const extra: Write[] = [];
    for (releasing of searches.values()) extra.push(...(await releasing.ways[0](step)));
    releasing = undefined;
    if (searches.size > 0) readings.push(await monitor.read(step));

    const current: Write[] = [];
    for (const write of writes)
      current.push(
        copies.has(write) ? { ...write, counts: await countChanges(step, write.list), keep: undefined } : write,
      );
    const altered = await writeRows(step, [...current, ...extra]);
    const warnings = await repair(step, [...copies.values()], monitor);
    readings.push(await monitor.read(step));

    const suspects = writes.filter(
      (write, at) => !copies.has(write) && (altered.includes(write) || !monitor.isAsMeant(readings, at, write.counts)),
    );
    if (suspects.length > 0) throw new NeedsCopies(suspects);
    for (const copy of copies.values()) warnings.push(...(await keepWhatChanged(step, copy, monitor)));
    return [...warnings, ...monitor.describeOthers(readings)];
  }

  async function copy(tables: Write[]): Promise<void> {
    await locks.againstWriters(tables.map(({ table }) => table));
    for (const write of tables) if (!copies.has(write)) copies.set(write, await copyTable(tx, write));
  }

  /** Moves on to the next way to free the values that `error` is about, and throws if there is none. */
  async function searchOn(error: unknown): Promise<void> {
    if (!isRefusedWrite(error)) throw error;
    let search = releasing;
    const index = search ? undefined : await violatedIndex(tx, error);
    const write = index && writes[monitor.indexOf(index.table)];
    if (index && write) search = searches.get(index.oid);
    if (search) search.ways.shift();
    else if (index && write) {
      search = { ways: await waysToRelease(tx, write, index), refusal: error };
      searches.set(index.oid, search);
      if (search.ways.length > 0) await copy([write]);
    }
    if (!search?.ways.length) throw explained(search?.refusal ?? error, writes);
  }

  for (;;) {
    try {
      return (await tx.savepoint(attempt)) as string[];
    } catch (error) {
      await (error instanceof NeedsCopies ? copy(error.writes) : searchOn(error));
    }
  }
}

/** Bad data, a broken constraint, or an exception that a trigger raised. */
function isRefusedWrite(error: unknown): error is ServerError {
  return isRefusedRow(error) || (isServerError(error) && error.code.startsWith('P0'));
}

function explained(error: unknown, writes: Write[]): unknown {
  if (!isServerError(error)) return error;
  if (error.code === FOREIGN_KEY_VIOLATION) {
    return new LoadError(
      `A foreign key forbids the change: ${describeServerError(error)} Fix the rows on one side of that key, and try again.`,
    );
  }
  if (error.code !== UNIQUE_VIOLATION) return error;
  const remedy = writes.some(({ scope }) => scope === 'none')
    ? 'Fix the file, or merge it if its records are meant to replace live ones.'
    : 'Fix the rows that repeat it. If it only moves from one row to another, make the constraint DEFERRABLE.';
  return new LoadError(
    `A key is repeated, in the file or from the live table: ${describeServerError(error)} ${remedy}`,
  );
}
