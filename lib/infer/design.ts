// Designs the tables from the survey's statistics.
import { LoadError } from '../errors.ts';
import { SYSTEM_COLUMNS } from '../feed/tables.ts';
import { type Branch, type Expression, makeStep, NOWHERE, type Path } from '../path/path.ts';
import { formatCount } from '../text.ts';
import { ColumnMaker, type Detail, type DraftColumn, type Place } from './draft-columns.ts';
import type { Earlier } from './earlier.ts';
import { alwaysHasRecord, containersIn, recordsIn } from './element-roles.ts';
import { Names, snakeCase } from './naming.ts';
import { childrenOf, isPairs } from './path-node.ts';
import { isGroup } from './same-shape.ts';
import type { ElementStats } from './stats.ts';
import { fromRoot, PREVIOUS_SIBLING, upBy, valueAt } from './step-namer.ts';
import { TEXT } from './type-guess.ts';

export interface DraftTable {
  name: string;
  /** Undefined if the rows are the records. */
  rows: Branch | undefined;
  element: ElementStats;
  parent: DraftTable | undefined;
  columns: DraftColumn[];
  /** Its `isKey` columns are its primary key. */
  isKeyed?: boolean;
  /** A column that tells the file's rows apart. */
  likelyKey?: string | undefined;
}

export interface Design {
  records: Path;
  tables: DraftTable[];
  /** The containers whose numbers join the tables. */
  numbered?: Set<ElementStats>;
}

/** What tells records apart, and joins their tables. */
export interface RecordKey {
  /** As the record reads them. */
  columns: DraftColumn[];
  isOf(record: ElementStats): boolean;
  /** The containers' values may be copied to each record, although a change in one then rewrites every row. */
  allowsCopies: boolean;
}

export interface DesignOptions {
  earlier: Earlier;
  key: RecordKey | undefined;
  /** The file's rows are to stand beside those of other files. */
  isUpdate: boolean;
  /** The names of tables that an earlier release made, which keep them. */
  liveTables: string[];
}

const FEW_TABLES = 24;
const MAX_TABLES = 120;
const MAX_COLUMNS = 400;
const MAX_DEPTH = 11;
/** Past these, a design that cannot be made smaller is refused. PostgreSQL allows 1,600 columns. */
const LIMITS = { tables: 1000, columns: 1500 };
const POSITION: DraftColumn = {
  name: 'position',
  expression: { kind: 'position' },
  typing: { type: 'integer' },
  isLink: true,
};
const NAME: DraftColumn = {
  name: 'name',
  expression: { kind: 'local-name', path: [{ absolute: false, steps: [] }] },
  typing: TEXT,
};
const ROW: Place = { steps: [], words: [], depth: 0, canHaveTables: true };

export function designTables(top: ElementStats, options: DesignOptions): Design {
  const design = (detail: Detail): Design => new Designer(top, detail, options).design();
  const fits = ({ tables }: Design, limits: typeof LIMITS): boolean =>
    tables.length <= limits.tables && tables.every(({ columns }) => columns.length <= limits.columns);

  const tables = Math.max(FEW_TABLES, options.liveTables.length);
  let chosen = design({ useArrays: false, maxDepth: MAX_DEPTH });
  if (fits(chosen, { tables, columns: MAX_COLUMNS })) return chosen;
  for (let maxDepth = MAX_DEPTH; maxDepth >= 0; maxDepth--) {
    chosen = design({ useArrays: true, maxDepth });
    if (fits(chosen, { tables: MAX_TABLES, columns: MAX_COLUMNS })) return chosen;
  }
  if (fits(chosen, LIMITS)) return chosen;
  throw new LoadError(
    `The file has so many different names that it would need more than ${formatCount(LIMITS.tables)} tables, or ` +
      `${formatCount(LIMITS.columns)} columns in one. Choose larger records with --records, or write a feed.`,
  );
}

class Designer {
  private readonly tables: DraftTable[] = [];
  private readonly names = new Names();
  private readonly earlier: Earlier;
  private readonly liveTables: string[];
  /** The containers that get a table of their own, and those that get a number to join by. */
  private readonly outer = new Set<ElementStats>();
  private readonly numbered = new Set<ElementStats>();
  /** The containers whose values are copied to their records. */
  private readonly copied = new Set<ElementStats>();
  private readonly recordNumber: DraftColumn;

  constructor(
    private readonly top: ElementStats,
    private readonly detail: Detail,
    private readonly options: DesignOptions,
  ) {
    this.earlier = options.earlier;
    this.liveTables = options.liveTables;
    this.recordNumber = {
      name: 'record_number',
      expression: { kind: this.earlier.usesRecordNumber ? 'record-number' : 'record-id' },
      typing: { type: 'bigint' },
      note: 'joins the tables',
      isLink: true,
    };
    for (const root of childrenOf(top)) if (root.role === 'container') this.planContainer(root);
  }

  design(): Design {
    const { top } = this;
    const elements = recordsIn(top);
    const names = elements.map((element) => this.nameOfRecord(element));
    const seen = new Set<string>();
    const shared = new Set(names.filter((name) => seen.has(name) || !seen.add(name)));
    for (const [index, element] of elements.entries()) {
      const isShared = shared.has(names[index]) && element.parent !== top && !this.liveTables.includes(names[index]);
      const name = isShared ? `${snakeCase(element.parent?.name ?? '')}_${names[index]}` : names[index];
      const rows = elements.length === 1 && !isGroup(element) ? undefined : fromRoot(element.path)[0];
      this.addTable({ name, rows, element, parent: undefined, columns: [] }, ROW, []);
    }
    for (const container of containersIn(top)) if (this.outer.has(container)) this.addOuterTable(container);
    return { records: elements.flatMap(({ path }) => fromRoot(path)), tables: this.tables, numbered: this.numbered };
  }

  /** Returns whether any table has rows in the container. */
  private planContainer(container: ElementStats): boolean {
    const { earlier, options } = this;
    const children = childrenOf(container);
    const repeats = container.repeats && container.depth > 1;
    const wasCopied = earlier.reads.some(
      ({ table, element }) => !table.outer && (element === container || headerOf(element)?.parent === container),
    );
    if (!options.key || options.key.allowsCopies || repeats || wasCopied) this.copied.add(container);
    const needsTable = hasValues(container) && !(this.copied.has(container) && alwaysHasRecord(container));
    if (needsTable || earlier.tables.has(container) || children.some(({ role }) => role === 'lone'))
      this.outer.add(container);

    const branches =
      children.filter((child) => child.role === 'record' || (child.role === 'container' && this.planContainer(child)))
        .length +
      Number(this.outer.has(container)) +
      (options.isUpdate ? earlier.absentTablesIn(container).length : 0);
    // A feed that is in use gets the number only once it makes a difference.
    const isDue = !earlier.feed || container.count > 1 || (earlier.isInferred && options.isUpdate);
    // Copies of a document's values do not tell its rows from those of another that has the same.
    const isOneOfMany = container.depth === 1 && (container.count > 1 || options.isUpdate) && !options.key;
    const needsNumber = branches >= (repeats || (isOneOfMany && containersIn(container).some(hasValues)) ? 1 : 2);
    if (earlier.numbered.has(container) || (isDue && needsNumber)) this.numbered.add(container);
    return branches > 0;
  }

  private nameOfRecord(element: ElementStats): string {
    const name = snakeCase(element.name);
    if (!element.parent?.parent) return isGroup(element) ? 'item' : name;
    const container = snakeCase(element.parent.name);
    if (isGroup(element)) return `${container}_item`;
    return name === 'row' || (name === 'record' && this.liveTables.includes(container)) ? container : name;
  }

  /** The columns that come from outside the record: its ancestors' attributes, their headers, and their numbers. */
  private outerColumns(record: ElementStats): DraftColumn[] {
    const [attributes, headers]: DraftColumn[][] = [[], []];
    for (let [owner, levels] = [record.parent, 1]; owner?.parent; [owner, levels] = [owner.parent, levels + 1]) {
      if (!this.copied.has(owner)) continue;
      const word = snakeCase(owner.name);
      const maker = new ColumnMaker(word, this.detail, this.earlier);
      const place = { steps: upBy(levels), words: [word], depth: -1, canHaveTables: false };
      attributes.push(...maker.attributeColumns(owner, place));
      for (const header of owner.children.values())
        if (header.role === 'header') headers.push(...maker.columnsOfChild(header, place));
    }
    return [...attributes, ...headers, ...this.containerNumbers(record)];
  }

  private containerNumbers(row: ElementStats): DraftColumn[] {
    const columns: DraftColumn[] = [];
    for (let owner: ElementStats | undefined = row; owner; owner = owner.parent) {
      if (this.numbered.has(owner)) columns.push(numberOf(owner, row.depth - owner.depth));
    }
    return columns;
  }

  private addOuterTable(element: ElementStats): void {
    const word = snakeCase(element.name);
    const maker = new ColumnMaker(word, this.detail, this.earlier);
    const place = { ...ROW, canHaveTables: false };
    const parts = childrenOf(element).filter(({ role }) => role === 'header' || role === 'lone');
    const own = [
      ...maker.attributeColumns(element, place),
      ...parts.flatMap((part) => maker.columnsOfChild(part, place)),
    ];
    const numbers = this.containerNumbers(element);
    const name = this.names.take(this.earlier.tables.get(element)?.name ?? word);
    const columns = withOwnNames([...numbers, ...own, ...this.standInKey()]);
    this.tables.push({ name, rows: fromRoot(element.path)[0], element, parent: undefined, columns });
  }

  /** Every table of a feed with a key must hold it, even one for a kind of record that has none. */
  private standInKey(): DraftColumn[] {
    return this.options.key?.columns.map(standInFor) ?? [];
  }

  /** `links` join a child table to its parent. */
  private addTable(table: DraftTable, { depth, followsKey }: Place, links: DraftColumn[]): void {
    const { element, parent } = table;
    table.name = this.names.take(this.earlier.tables.get(element)?.name ?? table.name);
    this.tables.push(table);
    const word = isGroup(element) ? 'value' : snakeCase(element.name);
    const maker = new ColumnMaker(word, this.detail, this.earlier);
    // A position is counted among siblings of one name, so it cannot join to a row of a group.
    const canHaveTables = !(parent && isGroup(element));
    const keys = followsKey ? childrenOf(element.parent as ElementStats)[0] : undefined;
    let own = [
      ...(isGroup(element) ? [NAME] : []),
      ...(keys ? [{ name: 'key', expression: valueAt([PREVIOUS_SIBLING]), typing: TEXT }] : []),
      ...maker.columnsOf(element, { ...ROW, depth, canHaveTables }),
    ];

    const { key } = this.options;
    if (parent) table.columns = withOwnNames([...withoutClash(links, own, parent), ...own]);
    else {
      table.isKeyed = key?.isOf(element) ?? false;
      // Among keys and values, the numbers are all that says which belong together.
      const isJoined = maker.repeated.length > 0 || isPairs(element.parent as ElementStats);
      const ofKey = key && table.isKeyed ? key.columns : [];
      own = own.filter((column) => !ofKey.some(({ values }) => values && values === column.values));
      links = table.isKeyed ? ofKey : [...(isJoined ? [this.recordNumber] : []), ...this.standInKey()];
      table.columns = withOwnNames([...links, ...own, ...this.outerColumns(element)]);
      if (element.count > 1 && !key)
        table.likelyKey = table.columns.find(
          ({ values, isArray }) => values?.isUnique && values.count === element.count && !isArray,
        )?.name;
    }

    // A child table joins to this row by the record's number or key, and its ancestors' positions. Ids are copied too.
    const prefixed = (column: DraftColumn): DraftColumn => ({ ...column, name: `${word}_${column.name}` });
    const joins = links.filter(({ isKey, values }) => isKey || !values);
    const inherited = [
      ...joins.map((link) => (link === POSITION ? prefixed(link) : link)),
      ...own.filter(isId).map(prefixed),
    ];
    const suffixes = maker.repeated.map(([, { words }]) => words.findLast((each) => each !== 'value') ?? 'value');
    const seen = new Set<string>();
    const shared = new Set(suffixes.filter((suffix) => seen.has(suffix) || !seen.add(suffix)));
    for (const [index, [child, place]] of maker.repeated.entries()) {
      const short = `${table.name}_${place.words.at(-1)}`;
      const full = `${table.name}_${shared.has(suffixes[index]) ? place.words.join('_') : suffixes[index]}`;
      const name = this.liveTables.includes(short) ? short : full;
      const rows = { absolute: table.rows?.absolute ?? false, steps: [...(table.rows?.steps ?? []), ...place.steps] };
      const ofChild = inherited.map((link) => linkFromBelow(link, place.steps.length));
      this.addTable({ name, rows, element: child, parent: table, columns: [] }, place, [...ofChild, POSITION]);
    }
  }
}

/** The column that says which container a row is in, from `levels` below it. */
export function numberOf({ name }: ElementStats, levels: number): DraftColumn {
  return {
    name: `${snakeCase(name)}_number`,
    expression: { kind: 'outer-id', levels },
    typing: { type: 'bigint' },
    note: `joins the rows of one ${name}`,
    isLink: true,
  };
}

function hasValues(container: ElementStats): boolean {
  return container.attributes.size > 0 || childrenOf(container).some(({ role }) => role === 'header');
}

function headerOf(element: ElementStats | undefined): ElementStats | undefined {
  return !element || element.role !== undefined ? element : headerOf(element.parent);
}

function withOwnNames(columns: DraftColumn[]): DraftColumn[] {
  const names = new Names(SYSTEM_COLUMNS);
  // A key has the same name in every table, so it comes first.
  const ofKeys = new Map(columns.filter(({ isKey }) => isKey).map((column) => [column, names.take(column.name)]));
  return columns.map((column) => ({ ...column, name: ofKeys.get(column) ?? names.take(column.name) }));
}

/** If a child has a field with the name of its record's key, the key is named after the record. */
function withoutClash(links: DraftColumn[], own: DraftColumn[], parent: DraftTable): DraftColumn[] {
  const record = (table: DraftTable): string => (table.parent ? record(table.parent) : snakeCase(table.element.name));
  return links.map((link) =>
    link.isKey && own.some(({ name }) => name === link.name)
      ? { ...link, name: `${record(parent)}_${link.name}` }
      : link,
  );
}

function isId({ expression, isArray }: DraftColumn): boolean {
  if (expression.kind !== 'value' || isArray) return false;
  const [step, ...more] = expression.path[0].steps;
  return more.length === 0 && step?.local?.toLowerCase() === 'id' && step.uri === null && step.predicates.length === 0;
}

export function standInFor({ name, typing }: DraftColumn): DraftColumn {
  const expression = valueAt([makeStep('attribute', false, { local: NOWHERE, uri: null })]);
  const note = 'these records have no key';
  return { name, expression, typing, keys: { default: '-1' }, note, isKey: true, isLink: true };
}

/** The same value, as a row that is `levels` deeper reads it. */
export function linkFromBelow(link: DraftColumn, levels: number): DraftColumn {
  return {
    ...link,
    expression: link.keys?.default ? link.expression : fromBelow(link.expression, levels),
    isLink: true,
  };
}

function fromBelow(expression: Expression, levels: number): Expression {
  if (expression.kind === 'position') return { kind: 'ancestor-position', levels };
  if (expression.kind === 'ancestor-position') return { ...expression, levels: expression.levels + levels };
  if (!expression.path) return expression;
  const path = expression.path.map((each) =>
    each.absolute ? each : { ...each, steps: [...upBy(levels), ...each.steps] },
  );
  return { ...expression, path };
}
