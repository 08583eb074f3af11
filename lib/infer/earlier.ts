// What an earlier feed reads, found among the new file's statistics.
import { isDeepStrictEqual } from 'node:util';
import type { Column, Feed, Table } from '../feed/feed.ts';
import { parseElementPath, parseExpression } from '../path/parse.ts';
import { type Branch, IS_LEAF, NOWHERE, type Predicate, type Step } from '../path/path.ts';
import { TYPES } from '../values/types.ts';
import { childrenOf, withDescendants } from './path-node.ts';
import { groupChildren } from './same-shape.ts';
import { type ElementStats, fieldId, KEY_NAME } from './stats.ts';
import { type StepNamer, upBy } from './step-namer.ts';
import type { TypeGuess, Typing } from './type-guess.ts';

export interface Read {
  table: Table;
  column: Column;
  row: ElementStats;
  element: ElementStats;
  /** The attribute's values, or the element's text. */
  values: TypeGuess;
  /** It reads `text()`, or has `[not(*)]`, and so leaves out the children. */
  isOwnText: boolean;
  /** The indexes of the path's steps that now match more than one element, though the column holds one value. */
  repeatingSteps: number[];
  /** It leaves out some of the values, or puts those of several parents in one array. */
  isPartial: boolean;
  /** It would leave out all but the first, if there were more. */
  takesFirst: boolean;
}

export interface EarlierFeed {
  feed: Feed;
  /** Inference wrote it, so it is meant to hold every value and every relation. */
  isInferred: boolean;
}

export class Earlier {
  readonly feed: Feed | undefined;
  readonly isInferred: boolean;
  readonly records = new Set<ElementStats>();
  readonly tables = new Map<ElementStats, Table>();
  readonly reads: Read[] = [];
  /** The elements that a path of the feed passes through. */
  readonly known = new Set<ElementStats>();
  /** The elements of which the feed has a column for each key. */
  readonly keyed = new Set<ElementStats>();
  /** The columns for one key, such as `f[@name='a']`, whose elements now have children. No statistics cover those. */
  readonly keyedWithChildren = new Map<Column, Table>();
  /** The containers that the feed has an `outer-id()` for. */
  readonly numbered = new Set<ElementStats>();
  /** The tables are joined by `record-number()`, so new ones must be too. */
  usesRecordNumber = false;
  private readonly byValues = new Map<TypeGuess, Read[]>();
  /** Whether to add what the feed reads within a record and this file lacks, so that new tables have it too. */
  private addsMissing = false;

  constructor(
    private readonly top: ElementStats,
    private readonly steps: StepNamer,
    earlier?: EarlierFeed,
  ) {
    this.feed = earlier?.feed;
    this.isInferred = earlier?.isInferred ?? false;
    if (!earlier) return;
    const { records, tables, namespaces } = earlier.feed;
    for (const { steps } of parseElementPath(records, namespaces))
      for (const record of this.follow([top], steps)) if (record.role !== 'container') this.records.add(record);
    // Groups are made first, from the elements that the file does have.
    for (const table of tables) this.rowsOf(table, earlier.feed);
    this.addsMissing = this.isInferred;
    for (const table of tables) {
      for (const row of this.rowsOf(table, earlier.feed)) {
        if (!this.tables.has(row)) this.tables.set(row, table);
        this.markKnown(row);
        for (const column of table.columns) this.addColumn(table, column, row, earlier.feed);
      }
    }
    this.addsMissing = false;
  }

  readsOf(values: TypeGuess | undefined): Read[] {
    return (values && this.byValues.get(values)) ?? [];
  }

  /** Whether a column that passes the test reads the whole element. */
  readsAs(element: ElementStats, test: (column: Column) => boolean): boolean {
    return this.readsOf(element.text).some(({ column, isOwnText }) => !isOwnText && test(column));
  }

  /** The tables of an inferred feed that have no rows in this file, each with how far its rows are below the container. */
  absentTablesIn({ path }: ElementStats): [Table, number][] {
    if (!this.feed || !this.isInferred) return [];
    const { tables, records, namespaces } = this.feed;
    const present = new Set(this.tables.values());
    const kinds = parseElementPath(records, namespaces);
    return tables.flatMap((table): [Table, number][] => {
      if (present.has(table) || table.existing) return [];
      const [rows, ...others] = parseElementPath(table.rows, namespaces);
      const steps = rows.absolute ? rows.steps : [...kinds[0].steps, ...rows.steps];
      if (others.length > 0 || (!rows.absolute && kinds.length > 1)) return [];
      // A child table is joined through its record.
      const isRecord = kinds.some((kind) => isDeepStrictEqual(kind.steps, steps));
      const isWithin = path.every(({ local }, index) => steps[index]?.local === local);
      const isPlain = steps.every(({ deep, axis }) => !deep && axis === 'child');
      return (isRecord || table.outer) && isWithin && isPlain ? [[table, steps.length - path.length]] : [];
    });
  }

  /** Whether a path finds anything from an element. */
  finds(from: ElementStats, { absolute, steps }: Branch): boolean {
    const last = steps.at(-1);
    const isValue = last?.axis === 'attribute' || last?.axis === 'text';
    const elements = this.follow([absolute ? this.top : from], isValue ? steps.slice(0, -1) : steps);
    return elements.some(
      ({ attributes }) => last?.axis !== 'attribute' || attributes.has(this.steps.named('attribute', last)),
    );
  }

  private rowsOf(table: Table, { namespaces }: Feed): ElementStats[] {
    const rows = parseElementPath(table.rows, namespaces).flatMap(({ absolute, steps }) => {
      const from = absolute ? [this.top] : [...this.records];
      const last = steps.at(-1);
      const group = last && !last.deep && !table.outer && this.asGroup(last);
      if (!group) return this.follow(from, steps);
      return this.follow(from, steps.slice(0, -1)).map((parent) => groupChildren(parent, group));
    });
    return rows.filter((row) => (row.role === 'container') === (table.outer ?? false));
  }

  private addColumn(table: Table, column: Column, row: ElementStats, { namespaces }: Feed): void {
    if (column.xquery !== undefined) return;
    const expression = parseExpression(column.path, namespaces);
    this.usesRecordNumber ||= expression.kind === 'record-number';
    if (expression.kind === 'outer-id')
      for (const container of this.follow([row], upBy(expression.levels))) this.numbered.add(container);
    if (expression.kind !== 'value') return;
    const [{ absolute, steps }, ...others] = expression.path;
    const last = steps.at(-1);
    if (this.isInferred && others.length === 0 && last && isKeyStep(last) && column.type !== 'xml' && !column.markup)
      for (const { children } of this.follow([absolute ? this.top : row], steps.slice(0, -1)))
        if (children.get(this.steps.named('child', last))?.hasChildren) this.keyedWithChildren.set(column, table);
    for (const branch of expression.path) {
      for (const read of this.readsAlong(branch, { table, column, row })) {
        read.isPartial ||= expression.isFirst ?? false;
        if (expression.isFirst || expression.path.length > 1) read.repeatingSteps = [];
        this.reads.push(read);
        this.byValues.set(read.values, [...this.readsOf(read.values), read]);
        // A new column for the same values must take those that the table has already.
        if (column.type !== 'xml' && !column.convert && !(read.isOwnText && column.isArray))
          read.values.declared = typingOf(column);
      }
    }
  }

  private readsAlong({ absolute, steps }: Branch, reader: Pick<Read, 'table' | 'column' | 'row'>): Read[] {
    const { column, row } = reader;
    const last = steps.at(-1);
    const leaf = last?.axis === 'attribute' || last?.axis === 'text' ? last : undefined;
    const toElement = leaf ? steps.slice(0, -1) : steps;
    const found = { repeatingSteps: [] as number[], isPartial: false, takesFirst: isFirst(leaf?.predicates[0]) };
    const elements = this.follow([absolute ? this.top : row], toElement, (each, index) => {
      if (row.isWithin(each)) return;
      this.markKnown(each);
      const takesFirst = isFirst(steps[index].predicates.at(-1));
      found.takesFirst ||= takesFirst;
      // No column can read another record.
      found.isPartial ||= each.role === 'record';
      if (!each.repeats || each.role === 'record') return;
      if (takesFirst) found.isPartial = true;
      else if (!column.isArray) found.repeatingSteps.push(index);
      else found.isPartial ||= this.isInferred && (leaf !== undefined || index + each.steps.length < steps.length);
    });
    return elements.flatMap((element) => {
      this.markKnown(element);
      const values = leaf?.axis === 'attribute' ? this.attributeOf(element, leaf) : element.text;
      if (!values || leaf?.deep || leaf?.predicates.some((predicate) => !isFirst(predicate))) return [];
      const isOfLeaves = !leaf && (last?.predicates.some(isLeafTest) ?? false);
      const isOwnText = leaf?.axis === 'text' || isOfLeaves;
      const isPartial = found.isPartial || (isOwnText && (found.takesFirst || isOfLeaves) && element.isMixed);
      return { ...reader, ...found, isPartial, element, values, isOwnText };
    });
  }

  private attributeOf(element: ElementStats, step: Step): TypeGuess | undefined {
    const name = this.steps.named('attribute', step);
    const mayAdd = this.addsMissing && step.local !== null && step.local !== NOWHERE && element.role !== 'container';
    return mayAdd ? element.attribute(name) : element.attributes.get(name);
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
      if (step.deep) level = [...new Set(level.flatMap(withDescendants))];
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
    const tests = (isFirst(step.predicates.at(-1)) ? step.predicates.slice(0, -1) : step.predicates).filter(
      (each) => !isLeafTest(each),
    );
    const [test] = tests;
    if (tests.length === 1 && test.kind === 'match' && test.value && test.steps.length === (isPair ? 0 : 1)) {
      const field = parent.fields.get(fieldId(step, test.steps[0], String(test.value)));
      const keys = parent.children.get(this.steps.named('child', step));
      if (keys && this.isInferred) this.keyed.add(keys);
      if (field) return [field.stats];
    }
    if (isPair) return [];
    const exact = this.asGroup({ ...step, predicates: tests }) ?? (test ? undefined : this.steps.named('child', step));
    const child = exact && parent.children.get(exact);
    if (child) return [child];
    const isWithinRecord = parent.role !== 'container';
    if (test && isWithinRecord) return [];
    if (exact && this.addsMissing && isWithinRecord && step.local !== null && !step.deep) return [parent.child(exact)];
    // A prefix in the feed also matches an element in a default namespace, whose step has none.
    if (step.local !== null && step.uri === null && !test) return [];
    return childrenOf(parent).filter(
      ({ step: { local, uri } }) => step.local === null || (local === step.local && (uri === null || uri === step.uri)),
    );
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

export function typingOf(column: Column): Typing {
  const keys = [...TYPES[column.type].keys, 'nullIf' as const].filter((key) => column[key] !== undefined);
  return { type: column.type, ...Object.fromEntries(keys.map((key) => [key, column[key]])) };
}

function isFirst(predicate: Predicate | undefined): boolean {
  return predicate?.kind === 'position' && predicate.position === 1;
}

function isKeyStep({ axis, predicates: [test] }: Step): boolean {
  return axis === 'child' && test?.kind === 'match' && !!test.value && KEY_NAME.test(test.steps[0]?.local ?? '');
}

function isLeafTest(predicate: Predicate): boolean {
  return isDeepStrictEqual(predicate, IS_LEAF);
}

function isNextSibling(step: Step | undefined): boolean {
  return step?.axis === 'following-sibling' && step.local === null && !step.isText && isFirst(step.predicates[0]);
}
