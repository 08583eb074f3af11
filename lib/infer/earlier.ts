// What an earlier feed reads, found among the new file's statistics.
import type { Column, Feed, Table } from '../feed/feed.ts';
import { parseElementPath, parseExpression } from '../path/parse.ts';
import type { Branch, Path, Predicate, Step } from '../path/path.ts';
import { childrenOf, withDescendants } from './path-node.ts';
import { groupChildren } from './same-shape.ts';
import { type ElementStats, fieldId } from './stats.ts';
import type { StepNamer } from './step-namer.ts';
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
    private readonly steps: StepNamer,
  ) {
    if (!feed) return;
    const records = parseElementPath(feed.records, feed.namespaces);
    const rows = feed.tables.map((table) =>
      parseElementPath(table.rows, feed.namespaces).flatMap(({ absolute, steps }) =>
        this.rows(absolute ? [top] : this.select(records), steps),
      ),
    );
    for (const record of this.select(records)) this.records.add(record);
    for (const [index, table] of feed.tables.entries()) {
      for (const row of rows[index]) {
        if (!this.tables.has(row)) this.tables.set(row, table);
        this.markKnown(row);
        for (const column of table.columns) {
          const { kind, path } = parseExpression(column.path, feed.namespaces);
          if (kind === 'value' && column.xquery === undefined && path.length === 1)
            this.addReads(table, column, path[0], row);
        }
      }
    }
  }

  readsAs(element: ElementStats, test: (column: Column) => boolean): boolean {
    return this.reads.some(
      (read) => read.values === element.text && read.repeatingSteps.length === 0 && test(read.column),
    );
  }

  private rows(from: ElementStats[], steps: Step[]): ElementStats[] {
    const last = steps.at(-1);
    const group = last && this.asGroup(last);
    if (!group) return this.follow(from, steps);
    const parents = this.follow(from, steps.slice(0, -1));
    return (last.deep ? parents.flatMap(withDescendants) : parents).map((parent) => groupChildren(parent, group));
  }

  private select(path: Path): ElementStats[] {
    return path.flatMap(({ steps }) => this.follow([this.top], steps));
  }

  private addReads(table: Table, column: Column, { absolute, steps }: Branch, row: ElementStats): void {
    const last = steps.at(-1);
    const attribute = last?.axis === 'attribute' ? last : undefined;
    const repeatingSteps: number[] = [];
    const level = this.follow([absolute ? this.top : row], attribute ? steps.slice(0, -1) : steps, (each, index) => {
      const { local, predicates } = steps[index];
      const isWhole = local === each.step.local && local !== null && !isFirst(predicates.at(-1));
      if (isWhole && each.repeats && !each.isRecord && !row.isWithin(each) && !column.isArray)
        repeatingSteps.push(index);
    });
    for (const element of level) {
      this.markKnown(element);
      const values = attribute ? element.attributes.get(this.steps.named('attribute', attribute)) : element.text;
      if (values && !attribute?.deep && !attribute?.predicates.length)
        this.reads.push({ table, column, element, values, repeatingSteps, isLate: comesAfter(element, row) });
    }
  }

  /** `onPass` is told of each element that a step down selects. */
  private follow(
    from: ElementStats[],
    steps: Step[],
    onPass?: (element: ElementStats, index: number) => void,
  ): ElementStats[] {
    let level = from;
    for (let index = 0; index < steps.length; index++) {
      const step = steps[index];
      if (step.deep) level = level.flatMap(withDescendants);
      if (step.axis === 'self') continue;
      if (step.axis === 'parent') {
        level = [...new Set(level.flatMap(({ parent }) => parent ?? []))];
        continue;
      }
      const isPair = isNextSibling(steps[index + 1]);
      level = step.axis === 'child' ? level.flatMap((parent) => this.childrenAt(parent, step, isPair)) : [];
      for (const element of level) onPass?.(element, index);
      if (isPair) index++;
    }
    return level;
  }

  /** A step with any other predicate than a key or `[1]` reads only some of the values, and is the user's own choice. */
  private childrenAt(parent: ElementStats, step: Step, isPair: boolean): ElementStats[] {
    const tests = isFirst(step.predicates.at(-1)) ? step.predicates.slice(0, -1) : step.predicates;
    const [test] = tests;
    if (tests.length === 1 && test.kind === 'match' && test.value && test.steps.length === (isPair ? 0 : 1)) {
      const field = parent.fields.get(fieldId(step, test.steps[0], String(test.value)));
      if (field) return [field.stats];
    }
    if (isPair) return [];
    const exact = this.asGroup({ ...step, predicates: tests }) ?? (test ? undefined : this.steps.named('child', step));
    const child = exact && parent.children.get(exact);
    if (child) return [child];
    return childrenOf(parent).filter(({ step: { local, uri }, isWithinRecord }) => {
      if (test && isWithinRecord) return false;
      return step.local === null || (local === step.local && (uri === null || uri === step.uri));
    });
  }

  /** The step, if it is `*` or `*[@attribute]`. */
  private asGroup({ axis, local, uri, predicates }: Step): Step | undefined {
    if (axis !== 'child' || local !== null || uri !== null || predicates.length > 1) return undefined;
    const [test] = predicates;
    if (!test) return this.steps.group();
    if (test.kind !== 'match' || test.value || test.steps[0].axis !== 'attribute') return undefined;
    return this.steps.group(this.steps.named('attribute', test.steps[0]));
  }

  private markKnown(element: ElementStats): void {
    for (let each: ElementStats | undefined = element; each; each = each.parent) this.known.add(each);
  }
}

export function isFirst(predicate: Predicate | undefined): boolean {
  return predicate?.kind === 'position' && predicate.position === 1;
}

function isNextSibling(step: Step | undefined): boolean {
  return step?.axis === 'following-sibling' && step.local === null && !step.isText && isFirst(step.predicates[0]);
}

/** Whether two elements part outside the records, with the first one's branch after the other's. */
function comesAfter(element: ElementStats, row: ElementStats): boolean {
  const { parent } = element;
  if (!parent) return false;
  if (!row.parent?.isWithin(parent)) return comesAfter(parent, row);
  const siblings = childrenOf(parent);
  return parent.count === 0 && siblings.indexOf(element) > siblings.findIndex((each) => row.isWithin(each));
}
