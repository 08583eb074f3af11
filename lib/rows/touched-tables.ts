// For `merge.scope: table`: which tables a record of a merge speaks for.

import type { Feed } from '../feed/feed.ts';
import { parseElementPath } from '../path/parse.ts';
import type { Path, Step } from '../path/path.ts';
import { PathProgress } from '../path/path-progress.ts';
import { elementMatches, type Selector } from '../path/select.ts';

/** A record has one of these letters for each table. */
export const TOUCH = {
  yes: 'y',
  no: 'n',
  /** It has no rows there, and `rows` does not say which kind of record they belong to. */
  unsure: '?',
} as const;

/** A way from the record down to a table's rows. */
interface Route {
  steps: Step[];
  /** The step before those, in an absolute path. */
  previous: Step | undefined;
}

/**
 * A record touches a table whose `rows` select it or something in it. It also touches one whose rows would lie inside
 * a row of such a table, or a house that has lost its last window would keep it.
 */
export class TouchedTables {
  private readonly tables: { path: Path; progress: PathProgress; isEveryRecord: boolean; isInner: boolean }[];

  constructor(
    feed: Feed,
    private readonly selector: Selector,
  ) {
    this.tables = feed.tables.map(({ rows, columns, mergeKey, outer = false }) => {
      const path = outer ? [] : parseElementPath(rows, feed.namespaces);
      const isEveryRecord = rows === '.' || rows === feed.records;
      // Rows that reach up for their record's key are not records themselves.
      const isInner = columns.some(
        (column) => mergeKey.includes(column.name) && /^(?:\.\.|ancestor|parent::)/.test(column.path),
      );
      return { path, progress: new PathProgress(path), isEveryRecord, isInner };
    });
  }

  /** `progressOf` gives how far each table's absolute `rows` has matched at the record. */
  of(record: number, progressOf: (table: number) => number): string[] {
    const routes = this.tables.map((_, table) => this.routesOf(table, progressOf(table)));
    const rows = routes.map((ofTable) => ofTable.flatMap(({ steps }) => this.select(steps, record)));
    // A table of every record says nothing of a record's kind.
    const parents = new Set(rows.filter((_, table) => !this.tables[table].isEveryRecord).flat());
    return routes.map((ofTable, table) => {
      if (rows[table].length > 0 || ofTable.some((route) => this.passesParent(route, record, parents)))
        return TOUCH.yes;
      return parents.has(record) && ofTable.some((route) => this.fitsAnyRecord(route, table)) ? TOUCH.unsure : TOUCH.no;
    });
  }

  private passesParent({ steps, previous }: Route, record: number, parents: Set<number>): boolean {
    const isParticular = previous !== undefined && (previous.local !== null || previous.predicates.length > 0);
    // Before a //, the step may have matched any ancestor.
    const namesRecord = isParticular && (!steps[0]?.deep || elementMatches(this.selector.tree, record, previous));
    if (namesRecord && parents.has(record)) return true;
    return steps.some(
      (_, count) => count > 0 && this.select(steps.slice(0, count), record).some((node) => parents.has(node)),
    );
  }

  /** `window` and `//window` do. `//house` and `//house/window` do not, if houses have a table. */
  private fitsAnyRecord({ steps: [first] }: Route, table: number): boolean {
    if (!first?.deep) return first !== undefined;
    const endsThere = ({ path }: { path: Path }): boolean =>
      path.some(({ steps }) => steps.at(-1)?.local === first.local);
    return this.tables[table].isInner && !this.tables.some((other, at) => at !== table && endsThere(other));
  }

  private routesOf(table: number, atRecord: number): Route[] {
    const { path, progress } = this.tables[table];
    const relative = path.filter(({ absolute }) => !absolute).map(({ steps }) => ({ steps, previous: undefined }));
    const bits = [...progress.steps.keys()].filter((bit) => atRecord & (1 << bit));
    const absolute = bits.map((bit) => ({
      steps: progress.remainder(1 << bit)[0].steps,
      previous: progress.steps[bit - 1] ?? undefined,
    }));
    return [...relative, ...absolute];
  }

  private select(steps: Step[], record: number): number[] {
    return this.selector.found.slice(0, this.selector.select([{ absolute: false, steps }], record));
  }
}
