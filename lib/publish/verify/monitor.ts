// Tells what has been written from the session's own statistics. They need no scan and no right to read a table, and they
// count through any chain of keys and triggers.

import type { ActingKey, TableActivity } from '../../db/catalog/write-effects.ts';
import { actingKeys, activityOf, partsOf } from '../../db/catalog/write-effects.ts';
import type { Sql } from '../../db/driver.ts';
import type { WriteCounts } from '../../report.ts';
import { plural, printable } from '../../text.ts';

/** The rows that this session has written so far, by table. Only a difference between two readings means anything. */
type Reading = Map<number, TableActivity>;

export interface Monitor {
  read(tx: Sql): Promise<Reading>;
  /** Whether just these rows of the `at`th table were written between the first reading and the last. */
  isAsMeant(readings: Reading[], at: number, meant: WriteCounts): boolean;
  /** Names each other table that a foreign key has changed. */
  describeOthers(readings: Reading[]): string[];
  /** The foreign keys whose actions can change one of the tables, or any of them. */
  keysOf(table?: string): ActingKey[];
  /** Which of the tables has this oid, or has a partition with it. */
  indexOf(oid: number): number;
}

/** `tables` are the quoted names of those that are to be written. */
export async function monitorOf(sql: Sql, tables: string[]): Promise<Monitor> {
  const parts: number[][] = [];
  for (const table of tables) parts.push(await partsOf(sql, table));
  const keys = await actingKeys(sql);
  const oids = [...new Set([...parts.map(([oid]) => oid), ...keys.flatMap(({ table, parent }) => [table, parent])])];
  const indexOf = (oid: number): number => parts.findIndex((own) => own.includes(oid));
  return {
    read: async (tx) => new Map((await activityOf(tx, oids)).map((activity) => [activity.oid, activity])),
    isAsMeant(readings, at, { added, changed, removed }) {
      const [from, to] = [readings[0], readings[readings.length - 1]];
      const [oid] = parts[at];
      const { inserted, updated, deleted } = between(from, to, oid);
      // A row that moves to another partition is counted as deleted and inserted.
      const moved = parts[at].length > 1 ? changed - updated : 0;
      const isCounted = to.get(oid)?.isCounted === true && from.get(oid)?.files === to.get(oid)?.files;
      return (
        isCounted &&
        moved >= 0 &&
        inserted === added + moved &&
        updated === changed - moved &&
        deleted === removed + moved
      );
    },
    describeOthers(readings) {
      const ofOthers = keys.filter(({ table }) => indexOf(table) < 0);
      if (readings[0].get(oids[0])?.isCounted) return describeEffects(ofOthers, readings);
      return ofOthers
        .filter(({ parent }) => indexOf(parent) >= 0)
        .map(({ name, label }) =>
          printable(
            `The foreign key ${name} may have changed rows of ${label}. They cannot be counted while track_counts is off.`,
          ),
        );
    },
    keysOf: (table) =>
      keys.filter((key) => (table ? indexOf(key.table) === tables.indexOf(table) : indexOf(key.table) >= 0)),
    indexOf,
  };
}

type Counted = Pick<TableActivity, 'inserted' | 'updated' | 'deleted'>;

function between(from: Reading, to: Reading, oid: number): Counted {
  const of = (kind: keyof Counted): number => (to.get(oid)?.[kind] ?? 0) - (from.get(oid)?.[kind] ?? 0);
  return { inserted: of('inserted'), updated: of('updated'), deleted: of('deleted') };
}

function describeEffects(keys: ActingKey[], readings: Reading[]): string[] {
  /** Freeing unique values, which has a reading of its own, updates the same rows as the write does. */
  function effectOn(oid: number): { deleted: number; updated: number } {
    const phases = readings.slice(1).map((to, at) => {
      const { inserted, updated, deleted } = between(readings[at], to, oid);
      const moved = to.get(oid)?.isPartitioned ? Math.min(inserted, deleted) : 0;
      return { deleted: deleted - moved, updated: updated + moved };
    });
    return {
      deleted: phases.reduce((sum, { deleted }) => sum + deleted, 0),
      updated: Math.max(...phases.map(({ updated }) => updated)),
    };
  }

  return [...new Set(keys.map(({ table }) => table))].flatMap((oid) =>
    (['deleted', 'updated'] as const).flatMap((action) => {
      const own = keys.filter(({ table }) => table === oid);
      const byRemoval = own.filter(({ onDelete, parent }) => onDelete === action && effectOn(parent).deleted > 0);
      const byChange = own.filter(({ onUpdate, parent }) => onUpdate === action && effectOn(parent).updated > 0);
      const causes = [...new Set([...byRemoval, ...byChange])];
      const rows = effectOn(oid)[action];
      if (rows <= 0 || causes.length === 0) return [];
      const verb = byChange.length === 0 ? 'Removing' : byRemoval.length === 0 ? 'Changing' : 'Removing or changing';
      return printable(
        `${verb} rows of ${[...new Set(causes.map(({ parentLabel }) => parentLabel))].join(' and ')} also ${action} ` +
          `${plural(rows, 'row')} of ${own[0].label}, through the foreign key ${causes.map(({ name }) => name).join(' or ')}.` +
          (causes.every(({ follows }) => follows) && byRemoval.length === 0 ? '' : ' A rollback cannot restore them.'),
      );
    }),
  );
}
