// Adds to an earlier feed the columns and tables that a new file needs.
import picomatch from 'picomatch';
import { UsageError } from '../errors.ts';
import type { Feed, Table } from '../feed/feed.ts';
import { SYSTEM_COLUMNS } from '../feed/tables.ts';
import { parseElementPath, parseExpression } from '../path/parse.ts';
import type { Expression } from '../path/path.ts';
import { printExpression, printPath } from '../path/print.ts';
import { listSome, printable } from '../text.ts';
import type { Namespaces } from '../xml/scopes.ts';
import { type Design, type DraftTable, linkFromBelow, numberOf, standInFor } from './design.ts';
import type { DraftColumn } from './draft-columns.ts';
import { type Earlier, type Read, typingOf } from './earlier.ts';
import type { FeedEditor } from './feed-editor.ts';
import { Names, snakeCase } from './naming.ts';
import { type ChosenKey, takesStandIns } from './record-key.ts';
import { columnLine, namespacesOf, tableLines } from './render.ts';
import type { ElementStats } from './stats.ts';
import { fromRoot, type StepNamer } from './step-namer.ts';
import { leaveNull } from './widen.ts';

export class Extension {
  private readonly feed: Feed;
  private readonly namespaces: Namespaces;
  private readonly isIgnored: (path: string) => boolean;
  /** All that has been added, for the namespaces that it needs. */
  private readonly added: DraftTable[] = [];

  constructor(
    private readonly editor: FeedEditor,
    private readonly earlier: Earlier,
    private readonly steps: StepNamer,
  ) {
    this.feed = editor.feed;
    this.namespaces = { ...this.feed.namespaces, ...steps.namespaces() };
    this.isIgnored = picomatch(this.feed.ignore);
  }

  addTables({ tables, numbered = new Set() }: Design): void {
    const { earlier } = this;
    const added = this.newAmong(tables);
    // A table needs its links if it gets a new table above or below it, and so do the tables between.
    const joined = new Set<DraftTable>();
    for (const draft of tables)
      if (lineOf(draft).some((each) => added.has(each))) for (const each of lineOf(draft)) joined.add(each);

    for (const draft of tables) {
      const table = earlier.tables.get(draft.element);
      if (!table) continue;
      const isWanted = (column: DraftColumn): boolean => {
        if (this.has(table, column) || column.isKey) return false;
        if (column.expression.kind === 'outer-id') return earlier.isInferred || added.size > 0;
        return column.isLink ? joined.has(draft) && column.values === undefined : this.isMissing(draft, column);
      };
      const columns = draft.columns.filter(isWanted);
      if (this.addColumns(table, columns)) this.added.push({ ...draft, rows: undefined, columns });
    }
    this.numberAbsentTables(numbered);

    const drafts = tables.filter((draft) => added.has(draft));
    this.addRecords(
      drafts.map(({ element }) => element).filter((each) => each.role === 'record' && !this.isRecord(each)),
    );
    const names = new Names(this.feed.tables.map(({ name }) => name));
    const mergeKey = this.feed.merge?.key.map(({ name }) => name) ?? [];
    for (const draft of drafts) {
      const table = { ...draft, name: names.take(draft.name), rows: fromRoot(draft.element.path)[0], isKeyed: false };
      this.editor.addLines(['tables'], tableLines(table, this.namespaces, mergeKey));
      this.editor.notes.push(`Added the table ${table.name}.`);
      this.added.push(table);
    }
    for (const setting of namespacesOf({ records: [], tables: this.added }, this.steps))
      this.editor.addSetting(setting);
  }

  /** Gives the feed a `merge.key`, and each table its column. `record_number` would still change, so a full file ends it. */
  addKey({ record, columns: [key] }: ChosenKey, isUpdate: boolean): void {
    const { editor, earlier, feed } = this;
    const own = earlier.readsOf(key.values).find(({ row, column }) => row === record && !column.isArray)?.column;
    const column = own ? { ...key, name: own.name, typing: typingOf(own) } : key;
    editor.set([], 'merge', { key: { [column.name]: this.print(column.expression) } }, 'tables');
    for (const table of feed.tables) {
      const levels = this.levelsBelow(record, table);
      const link = levels === undefined ? standInFor(column) : linkFromBelow(column, levels);
      const present = table.columns.find(
        ({ path, type }) => path === this.print(link.expression) && type === link.typing.type,
      );
      const names = new Names([...SYSTEM_COLUMNS, ...table.columns.map(({ name }) => name)]);
      const name =
        present?.name ?? names.take(names.has(link.name) ? `${snakeCase(record.name)}_${link.name}` : link.name);
      const at = ['tables', table.name];
      if (!present) editor.addLines([...at, 'columns'], [columnLine({ ...link, name }, this.namespaces)]);
      if (name !== column.name) editor.set(at, 'mergeKey', [name]);
      if (levels === 0 && table.key.length === 0) editor.set(at, 'key', [name]);
      if (levels === undefined || isUpdate || !earlier.isInferred) continue;
      for (const number of table.columns.filter(({ path }) => isRecordNumber(parseExpression(path, feed.namespaces)))) {
        leaveNull(editor, feed, table, number);
        editor.notes.push(`${table.name}.${number.name} is left NULL from now on. Join by ${name}.`);
      }
    }
    editor.notes.push(`Keyed the feed by ${column.name}.`);
  }

  /** Undefined for a table of another kind of record. */
  private levelsBelow(record: ElementStats, table: Table): number | undefined {
    const { records, namespaces } = this.feed;
    const [{ absolute, steps }, ...others] = parseElementPath(table.rows, namespaces);
    const isOneKind = parseElementPath(records, namespaces).length === 1;
    if (others.length > 0 || steps.some(({ deep, axis }) => deep || axis !== 'child') || !(absolute || isOneKind))
      throw new UsageError(
        `--key cannot tell where the rows of ${table.name} are in the record. Add \`merge.key\` yourself.`,
      );
    if (!absolute) return steps.length;
    const isWithin = record.path.every(({ local }, index) => steps[index]?.local === local);
    return isWithin && !table.outer ? steps.length - record.depth : undefined;
  }

  private newAmong(drafts: DraftTable[]): Set<DraftTable> {
    const { earlier, feed } = this;
    const added = new Set<DraftTable>();
    for (const draft of drafts) {
      const isThere = earlier.tables.has(draft.element);
      const [record] = lineOf(draft);
      if (!isThere && !draft.columns.some((column) => this.isMissing(draft, column))) continue;
      if (!isThere && feed.merge && !record.isKeyed && !takesStandIns(earlier, feed)) {
        const note = `${printable(this.pathOf(record.element))} has no \`merge.key\`, so it gets no table.`;
        if (!this.editor.notes.includes(note)) this.editor.notes.push(note);
        continue;
      }
      // A parent with no values of its own still says which rows belong together.
      const line = isThere && !earlier.isInferred ? [] : lineOf(draft);
      for (const each of line)
        if (!earlier.tables.has(each.element) && !this.isIgnoredAt(each.element)) added.add(each);
    }
    return added;
  }

  private has({ columns }: Table, { expression, typing }: DraftColumn): boolean {
    const path = this.print(expression);
    return columns.some(
      (column) => column.path === path && !column.xquery && (column.type === 'xml' || typing.type !== 'xml'),
    );
  }

  private isMissing({ element: row }: DraftTable, column: DraftColumn): boolean {
    const { isLink, isKey, values, element = row, typing, isArray } = column;
    if (isLink || isKey || this.isIgnoredAt(element, column.expression)) return false;
    // What an earlier path passes through is only empty here.
    const holdsAttributes = typing.type === 'xml' && (element.attributes.size > 0 || element.isIrregular);
    const isEmpty =
      values === element.text && !(element.hasText || element.hasContent || element.hasChildren || holdsAttributes);
    if (isEmpty && element !== row && this.earlier.known.has(element) && !this.earlier.readsAs(element, () => true))
      return false;
    // If there are several such containers, the copy in another table may not be of the same one.
    const owner = containerOf(element);
    const isCopy = owner !== undefined && owner.count > 1;
    const holdsAll = (read: Read): boolean =>
      !read.isPartial &&
      read.repeatingSteps.length === 0 &&
      (typing.type !== 'xml' || read.column.type === 'xml') &&
      (!read.isOwnText || column.isOwnText === true || !element.hasChildren) &&
      (read.column.isArray || !isArray || column.isOwnText === true) &&
      (read.row === row || !(read.takesFirst || isCopy));
    return !this.earlier.readsOf(values).some(holdsAll);
  }

  private isIgnoredAt(element: ElementStats, expression?: Expression): boolean {
    const last = expression?.path?.[0].steps.at(-1);
    const steps = [...element.path, ...(last?.axis === 'attribute' ? [last] : [])];
    return steps.some((_, index) => this.isIgnored(printPath(fromRoot(steps.slice(0, index + 1)), this.namespaces)));
  }

  /** All tables get a container's number at once. Later on, nothing would say what it is for their collected rows. */
  private numberAbsentTables(containers: Set<ElementStats>): void {
    const numbers = new Map<Table, DraftColumn[]>();
    for (const container of containers) {
      for (const [table, levels] of this.earlier.absentTablesIn(container)) {
        const column = numberOf(container, levels);
        if (!this.has(table, column)) numbers.set(table, [...(numbers.get(table) ?? []), column]);
      }
    }
    for (const [table, columns] of numbers) this.addColumns(table, columns);
  }

  /** Returns whether it added any. */
  private addColumns(table: Table, columns: DraftColumn[]): boolean {
    const { editor } = this;
    if (columns.length === 0) return false;
    if (table.existing) {
      const paths = columns.map(({ expression }) => this.print(expression));
      const note = `The table ${table.name} is your own, so it has no column for ${listSome(paths, 8)}.`;
      if (!editor.notes.includes(note)) editor.notes.push(note);
      return false;
    }
    const names = new Names([...SYSTEM_COLUMNS, ...table.columns.map(({ name }) => name)]);
    const named = columns.map((column) => {
      const suffix = column.isArray ? '_all' : column.typing.type === 'xml' ? '_xml' : '';
      return { ...column, name: names.take(column.name + (names.has(column.name) ? suffix : '')) };
    });
    editor.addLines(
      ['tables', table.name, 'columns'],
      named.map((column) => columnLine(column, this.namespaces)),
    );
    editor.notes.push(
      `Added to ${table.name}: ${listSome(
        named.map(({ name }) => name),
        8,
      )}.`,
    );
    return true;
  }

  private isRecord(element: ElementStats): boolean {
    return this.earlier.records.has(element) || this.earlier.tables.has(element);
  }

  /** With more kinds of record, the earlier tables have to say which kind is theirs. */
  private addRecords(elements: ElementStats[]): void {
    if (elements.length === 0) return;
    const { namespaces, editor, feed } = this;
    const old = parseElementPath(feed.records, namespaces);
    for (const table of feed.tables) {
      const rows = parseElementPath(table.rows, namespaces);
      if (rows.every(({ absolute }) => absolute)) continue;
      const path = rows.flatMap((branch) =>
        branch.absolute ? [branch] : old.flatMap(({ steps }) => fromRoot([...steps, ...branch.steps])),
      );
      editor.set(['tables', table.name], 'rows', printPath(path, namespaces), 'columns');
    }
    editor.set([], 'records', [feed.records, ...elements.map((element) => this.pathOf(element))].join(' | '));
  }

  private pathOf({ path }: ElementStats): string {
    return printPath(fromRoot(path), this.namespaces);
  }

  private print(expression: Expression): string {
    return printExpression(expression, this.namespaces);
  }
}

/** A table and those above it, the record's first. */
function lineOf(draft: DraftTable): DraftTable[] {
  return [...(draft.parent ? lineOf(draft.parent) : []), draft];
}

/** The container whose attribute, header or lone part an element is. */
function containerOf(element: ElementStats | undefined): ElementStats | undefined {
  if (!element || element.role === 'record') return undefined;
  return element.role === 'container' ? element : containerOf(element.parent);
}

function isRecordNumber({ kind }: Expression): boolean {
  return kind === 'record-number' || kind === 'record-id';
}
