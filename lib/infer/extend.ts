// Widens an earlier feed so that it takes a new file too. It only adds, and keeps the feed's names and comments.
import picomatch from 'picomatch';
import { type Document, isMap, isScalar, parseDocument, type YAMLMap } from 'yaml';
import { UsageError } from '../errors.ts';
import type { Column, Feed, Table } from '../feed/feed.ts';
import { SYSTEM_COLUMNS } from '../feed/tables.ts';
import { parseElementPath, parseExpression } from '../path/parse.ts';
import type { Branch, Expression, Path } from '../path/path.ts';
import { printExpression, printPath } from '../path/print.ts';
import { listSome } from '../text.ts';
import { scalarName, TYPES } from '../values/types.ts';
import type { Namespaces } from '../xml/scopes.ts';
import { fromRoot } from './containers.ts';
import type { Design, DraftTable } from './design.ts';
import type { DraftColumn } from './draft-columns.ts';
import { type Earlier, isFirst, type Read } from './earlier.ts';
import { uniqueName } from './naming.ts';
import { columnLine, settingLine, tableLines, yamlScalar } from './render.ts';
import type { Setting } from './settings.ts';
import { onlyFirst } from './step-namer.ts';
import { TEXT, type Typing } from './type-guess.ts';

/** A column cannot be removed from a live table, so it gets a path that matches nothing. */
const NOTHING = '@no-longer-readable';

export class Extension {
  /** A sentence for each thing that was widened. */
  readonly changes: string[] = [];
  private readonly document: Document;

  constructor(
    private readonly yaml: string,
    private readonly feed: Feed,
    private readonly earlier: Earlier,
    private readonly namespaces: Namespaces,
  ) {
    this.document = parseDocument(yaml);
  }

  toString(): string {
    return this.changes.length === 0 ? this.yaml : this.document.toString({ lineWidth: 0 });
  }

  addSettings(settings: Setting[]): void {
    const { document } = this;
    const content = document.toJS();
    for (const { key, value, comment } of settings) {
      const old = content[key];
      let next: Setting['value'] = key === 'encoding' ? value : (old ?? value);
      if (Array.isArray(value) && Array.isArray(old)) next = [...new Set([...old, ...value])];
      else if (typeof value === 'object' && old) next = { ...value, ...old };
      else if (typeof value === 'number' && typeof old === 'number') next = Math.max(old, value);
      const sizeOf = (each: unknown): unknown => (typeof each === 'object' ? Object.keys(each ?? {}).length : each);
      if (old !== undefined && sizeOf(next) === sizeOf(old)) continue;
      const line = settingLine({ key, value: next, comment });
      const { items } = this.mapAt([]);
      const indexOf = (name: string): number => items.findIndex((pair) => String(pair.key) === name);
      const [pair] = snippet([line]).items;
      if (old === undefined) items.splice(indexOf('tables'), 0, pair);
      else items[indexOf(key)].value = pair.value;
      this.changes.push(`Set ${line}`);
    }
  }

  widenColumns(): void {
    for (const table of this.feed.tables) {
      for (const column of table.columns) {
        const reads = this.earlier.reads.filter((read) => read.column === column);
        if (reads.length === 0) continue;
        if (reads.some(({ isLate }) => isLate)) {
          this.setPath(table, column, NOTHING);
          this.changes.push(`${table.name}.${column.name} now comes after the records, so that column is left NULL.`);
          continue;
        }
        this.keepFirst(table, column, reads);
        const typing = widerTyping(column, reads);
        if (!typing) continue;
        const node = this.mapAt(['tables', table.name, 'columns', column.name]);
        node.set('type', column.isArray ? `${typing.type}[]` : typing.type);
        if (typing.type === 'text') for (const key of TYPES[column.type].keys) node.delete(key);
        this.changes.push(`Widened ${table.name}.${column.name} from ${scalarName(column)} to ${typing.type}.`);
      }
    }
  }

  addTables({ tables }: Design): void {
    const isNew = (draft: DraftTable): boolean =>
      !this.earlier.tables.has(draft.element) &&
      (draft.columns.some((column) => this.isMissing(draft, column)) || hasNewChild(draft));
    const hasNewChild = (draft: DraftTable): boolean => tables.some((child) => child.parent === draft && isNew(child));
    const added = tables.filter(isNew);

    for (const draft of tables) {
      const table = this.earlier.tables.get(draft.element);
      if (!table) continue;
      const isWanted = (column: DraftColumn): boolean =>
        !table.columns.some(
          ({ path, type }) =>
            path === this.print(column.expression) && (type === 'xml' || column.typing.type !== 'xml'),
        ) && (column.isLink ? hasNewChild(draft) && column.values === undefined : this.isMissing(draft, column));
      this.addColumns(table, draft.columns.filter(isWanted));
    }
    this.addRecords(added.filter(({ parent, element }) => !parent && !this.earlier.records.has(element)));
    const taken = new Set(this.feed.tables.map(({ name }) => name));
    for (const draft of added) {
      const name = uniqueName(draft.name, taken);
      this.mapAt(['tables']).items.push(
        ...snippet(tableLines({ ...draft, name, rows: fromRoot(draft.element.path)[0] }, this.namespaces)).items,
      );
      this.changes.push(`Added the table ${name}.`);
    }
  }

  private isMissing(
    { element: row }: DraftTable,
    { isLink, values, element = row, expression, typing, isArray }: DraftColumn,
  ): boolean {
    if (isLink) return false;
    const last = expression.path?.[0].steps.at(-1);
    const steps = [...element.path, ...(last?.axis === 'attribute' ? [last] : [])];
    const paths = steps.map((_, index) => printPath(fromRoot(steps.slice(0, index + 1)), this.namespaces));
    if (this.feed.ignore.some((glob) => paths.some((each) => picomatch.isMatch(each, glob)))) return false;
    // A column with `[1]` on the way to a row does not hold that row's other values.
    const holdsAll = ({ column, repeatingSteps, table }: Read): boolean =>
      repeatingSteps.length === 0 &&
      (typing.type !== 'xml' || column.type === 'xml') &&
      (column.isArray ||
        (!isArray &&
          (!this.branchOf(column).steps.some(({ predicates }) => predicates.some(isFirst)) ||
            this.earlier.tables.get(row) === table)));
    return !this.earlier.reads.some((read) => read.values === values && !read.isLate && holdsAll(read));
  }

  private addColumns(table: Table, columns: DraftColumn[]): void {
    if (columns.length === 0) return;
    if (table.existing) {
      this.changes.push(
        `The table ${table.name} is your own, so it has no column for ${listSome(
          columns.map(({ expression }) => this.print(expression)),
          8,
        )}.`,
      );
      return;
    }
    const taken = new Set([...SYSTEM_COLUMNS, ...table.columns.map(({ name }) => name)]);
    const named = columns.map((column) => {
      const suffix = column.isArray ? '_all' : column.typing.type === 'xml' ? '_xml' : '';
      return { ...column, name: uniqueName(column.name + (taken.has(column.name) ? suffix : ''), taken) };
    });
    const map = this.mapAt(['tables', table.name, 'columns']);
    map.flow = false;
    map.items.push(...snippet(named.map((column) => columnLine(column, this.namespaces))).items);
    this.changes.push(
      `Added to ${table.name}: ${listSome(
        named.map(({ name }) => name),
        8,
      )}.`,
    );
  }

  /** With more kinds of record, the earlier tables have to say which kind is theirs. */
  private addRecords(drafts: DraftTable[]): void {
    if (drafts.length === 0) return;
    const { namespaces } = this;
    const old = parseElementPath(this.feed.records, namespaces);
    for (const table of this.feed.tables) {
      const rows = parseElementPath(table.rows, namespaces);
      if (rows.every(({ absolute }) => absolute)) continue;
      const path = rows.flatMap((branch) =>
        branch.absolute ? [branch] : old.flatMap(({ steps }) => fromRoot([...steps, ...branch.steps])),
      );
      this.setText(['tables', table.name, 'rows'], printPath(path, namespaces));
    }
    const added = drafts.flatMap(({ element }) => fromRoot(element.path));
    this.setText(['records'], `${this.feed.records} | ${printPath(added, namespaces)}`);
  }

  /** A value that now repeats keeps its column, for the first one. A new table or column takes them all. */
  private keepFirst(table: Table, column: Column, reads: Read[]): void {
    const repeating = reads.flatMap(({ repeatingSteps }) => repeatingSteps);
    if (repeating.length === 0) return;
    const { absolute, steps } = this.branchOf(column);
    const firsts = steps.map((step, index) => (repeating.includes(index) ? onlyFirst(step) : step));
    this.setPath(table, column, printPath([{ absolute, steps: firsts }], this.namespaces));
    this.changes.push(`${table.name}.${column.name} now repeats, so that column holds only the first.`);
  }

  private branchOf({ path }: Column): Branch {
    return (parseExpression(path, this.namespaces).path as Path)[0];
  }

  private print(expression: Expression): string {
    return printExpression(expression, this.namespaces);
  }

  private setPath(table: Table, column: Column, path: string): void {
    const at = ['tables', table.name, 'columns', column.name];
    this.setText(isMap(this.document.getIn(at)) ? [...at, 'path'] : at, path);
  }

  private setText(at: string[], text: string): void {
    const node = this.document.getIn(at, true);
    if (isScalar(node)) node.value = text;
    else this.mapAt(at.slice(0, -1)).items.unshift(...snippet([`${at.at(-1)}: ${yamlScalar(text)}`]).items);
  }

  private mapAt(at: string[]): YAMLMap {
    const node = this.document.getIn(at, true);
    if (isMap(node)) return node;
    throw new UsageError(`\`${at.join('.')}\` has to change, but it is a YAML alias. Write it out, and try again.`);
  }
}

/** The next type that takes the new values, among those that a live column can be changed to. */
function widerTyping(column: Column, reads: Read[]): Typing | undefined {
  if (['text', 'xml', 'jsonb'].includes(column.type) || column.convert) return undefined;
  const takesAll = (type: Column['type'], size?: Column['size']): boolean =>
    reads.every(
      ({ values, element }) =>
        values.allows({ ...column, type, size }) && (values !== element.text || element.children.size === 0),
    );
  if (takesAll(column.type, column.size)) return undefined;
  const type = (column.size ? [column.type] : TYPES[column.type].widensTo).find((each) => takesAll(each));
  return type ? { type } : TEXT;
}

function snippet(lines: string[]): YAMLMap {
  return parseDocument(lines.join('\n')).contents as YAMLMap;
}
