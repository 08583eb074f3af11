// What an earlier feed reads, found among the new file's statistics.
import type { Column, Feed, Table } from '../feed/feed.ts';
import { withDescendants } from './descendants.ts';
import { groupChildren } from './same-shape.ts';
import type { ElementStats } from './stats.ts';
import { alternativesOf, localName, stepsOf, withoutPredicates } from './steps.ts';
import type { TypeGuess } from './type-guess.ts';

export interface Read {
  table: Table;
  column: Column;
  element: ElementStats;
  /** The attribute's values, or the element's text. */
  values: TypeGuess;
  /** The indexes of the path's steps that now match more than one element. */
  repeatingSteps: number[];
  /** It was a header, and now comes after the records that read it. */
  isLate: boolean;
}

export class Earlier {
  readonly records = new Set<ElementStats>();
  readonly tables = new Map<ElementStats, Table>();
  readonly reads: Read[] = [];
  /** The elements that a path of the feed passes through. */
  readonly known = new Set<ElementStats>();

  constructor(
    private readonly top: ElementStats,
    feed: Feed | undefined,
  ) {
    if (!feed) return;
    const rowsOf = (table: Table): ElementStats[] =>
      alternativesOf(table.rows).flatMap((path) =>
        path.startsWith('/') ? this.rows([top], path) : this.rows(this.select([top], feed.records), path),
      );
    const rows = feed.tables.map(rowsOf);
    for (const record of this.select([top], feed.records)) this.records.add(record);
    for (const [index, table] of feed.tables.entries()) {
      for (const row of rows[index]) {
        if (!this.tables.has(row)) this.tables.set(row, table);
        this.markKnown(row);
        for (const column of table.columns) this.addReads(table, column, row);
      }
    }
  }

  readsAs(element: ElementStats, test: (column: Column) => boolean): boolean {
    return this.reads.some(
      (read) => read.values === element.text && read.repeatingSteps.length === 0 && test(read.column),
    );
  }

  private rows(from: ElementStats[], path: string): ElementStats[] {
    const steps = stepsOf(path);
    const last = steps.pop() ?? '.';
    const parents = steps.reduce((level, step) => this.follow(level, step), from);
    if (!/^\*(?:\[@[^\]= ]+\])?$/.test(last)) return this.follow(parents, last);
    return parents.map((parent) => groupChildren(parent, last));
  }

  private select(from: ElementStats[], path: string): ElementStats[] {
    return alternativesOf(path).flatMap((each) =>
      stepsOf(each).reduce((level, step) => this.follow(level, step), from),
    );
  }

  private addReads(table: Table, column: Column, row: ElementStats): void {
    if (column.xquery !== undefined || alternativesOf(column.path).length > 1) return;
    const steps = stepsOf(column.path);
    const attribute = steps.at(-1)?.startsWith('@') ? steps.pop() : undefined;
    let level = [column.path.startsWith('/') ? this.top : row];
    const repeatingSteps: number[] = [];
    for (const [index, step] of steps.entries()) {
      level = this.follow(level, step);
      const isOnTheWayToRow = level.some(({ path }) => `${row.path}/`.startsWith(`${path}/`));
      const isRepeating = level.some((each) => each.step === step && each.repeats && each.place !== 'record');
      if (isRepeating && !isOnTheWayToRow && !column.isArray) repeatingSteps.push(index);
    }
    for (const element of level) {
      this.markKnown(element);
      const values = attribute === undefined ? element.text : element.attributes.get(attribute);
      if (values) this.reads.push({ table, column, element, values, repeatingSteps, isLate: comesAfter(element, row) });
    }
  }

  /** A step with any other predicate than a key or `[1]` reads only some of the values, and is the user's own choice. */
  private follow(level: ElementStats[], step: string): ElementStats[] {
    if (step === '.') return level;
    if (step === '') return level.flatMap(withDescendants);
    if (step === '..') return [...new Set(level.flatMap(({ parent }) => parent ?? []))];
    const unnumbered = step.replace(/\[1\](?=\/)|(?<!::\*)\[1\]$/, '');
    return level.flatMap(({ fields, children, parent }) => {
      const exact = fields.get(unnumbered)?.stats ?? children.get(unnumbered);
      if (exact) return [exact];
      const name = withoutPredicates(step);
      const isFiltered = name !== unnumbered;
      return [...children.values()].filter((child) => {
        if (isFiltered && child.place === 'within') return false;
        const isRootOrPrefixed = parent === undefined || name.includes(':');
        return name === '*' || child.step === name || (isRootOrPrefixed && child.step === localName(name));
      });
    });
  }

  private markKnown(element: ElementStats): void {
    for (let each: ElementStats | undefined = element; each; each = each.parent) this.known.add(each);
  }
}

/** Whether two elements part outside the records, with the first one's branch after the other's. */
function comesAfter(element: ElementStats, row: ElementStats): boolean {
  const { parent } = element;
  if (!parent) return false;
  if (!row.path.startsWith(`${parent.path}/`)) return comesAfter(parent, row);
  const siblings = [...parent.children.values()];
  const isContainer = parent.count === 0;
  return (
    isContainer && siblings.indexOf(element) > siblings.findIndex(({ path }) => `${row.path}/`.startsWith(`${path}/`))
  );
}
