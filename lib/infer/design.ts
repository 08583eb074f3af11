// Designs the tables from the survey's statistics.
import { SYSTEM_COLUMNS } from '../feed/tables.ts';
import { ColumnMaker, type Detail, type DraftColumn, type Place } from './columns.ts';
import { isShortEnough, type Layout } from './containers.ts';
import type { Earlier } from './earlier.ts';
import { snakeCase, uniqueName } from './names.ts';
import { isGroup } from './same-shape.ts';
import type { ElementStats } from './stats.ts';
import { TEXT } from './type-guess.ts';

export interface DraftTable {
  name: string;
  /** Undefined if the rows are the records. */
  rows: string | undefined;
  element: ElementStats;
  parent: DraftTable | undefined;
  columns: DraftColumn[];
  /** A column that tells the file's rows apart. */
  likelyKey?: string | undefined;
}

export interface Design {
  records: string;
  tables: DraftTable[];
}

const FEW_TABLES = 24;
const MAX_TABLES = 120;
const MAX_COLUMNS = 400;
const MAX_DEPTH = 11;
const RECORD_NUMBER: DraftColumn = {
  name: 'record_number',
  path: 'record-number()',
  typing: { type: 'bigint' },
  note: 'joins the tables',
  isLink: true,
};
const POSITION: DraftColumn = { name: 'position', path: 'position()', typing: { type: 'integer' }, isLink: true };
const NAME: DraftColumn = { name: 'name', path: 'local-name(.)', typing: TEXT };
const ROW: Place = { steps: [], words: [], depth: 0, canHaveTables: true };

/** `liveTables` has the names of tables that an earlier release made, which keep them. */
export function designTables(top: ElementStats, layout: Layout, earlier: Earlier, liveTables: string[]): Design {
  const design = (detail: Detail): Design => new Designer(layout, detail, earlier, liveTables).design(top);
  const isSmall = ({ tables }: Design, most: number): boolean =>
    tables.length <= most && tables.every(({ columns }) => columns.length <= MAX_COLUMNS);

  let chosen = design({ useArrays: false, maxDepth: MAX_DEPTH });
  if (isSmall(chosen, Math.max(FEW_TABLES, liveTables.length))) return chosen;
  for (let maxDepth = MAX_DEPTH; maxDepth >= 0; maxDepth--) {
    chosen = design({ useArrays: true, maxDepth });
    if (isSmall(chosen, MAX_TABLES)) break;
  }
  return chosen;
}

class Designer {
  private readonly tables: DraftTable[] = [];
  private readonly names = new Set<string>();
  private headers: Set<string>;

  constructor(
    private readonly layout: Layout,
    private readonly detail: Detail,
    private readonly earlier: Earlier,
    private readonly liveTables: string[],
  ) {
    this.headers = new Set([...layout.headers].map(({ path }) => path));
  }

  design(top: ElementStats): Design {
    let alternatives = this.recordPaths(top);
    if (!isShortEnough(alternatives)) [alternatives, this.headers] = [[this.layout.everything], new Set()];
    const records = alternatives.join(' | ');
    const elements = this.recordsIn(top);
    const names = elements.map((element) => this.nameOfRecord(element));
    for (const [index, element] of elements.entries()) {
      const isShared = names.filter((name) => name === names[index]).length > 1 && element.parent !== top;
      const name = isShared ? `${snakeCase(element.parent?.step ?? '')}_${names[index]}` : names[index];
      const rows = records === element.path && !isGroup(element) ? undefined : element.path;
      const kept = this.liveTables.includes(names[index]) ? names[index] : name;
      this.addTable({ name: kept, rows, element, parent: undefined, columns: [] }, ROW, this.outerColumns(element));
    }
    return { records, tables: this.tables };
  }

  private recordPaths(container: ElementStats): string[] {
    const children = [...container.children.values()];
    const rest = children.filter(({ path }) => !this.headers.has(path));
    const areAllRecords = children.every(({ path }) => !this.headers.has(path) && !this.layout.containers.has(path));
    if (areAllRecords && children.length !== 1) return [`${container.path}/*`];
    return rest.flatMap((child) => (this.layout.containers.has(child.path) ? this.recordPaths(child) : [child.path]));
  }

  private recordsIn(container: ElementStats): ElementStats[] {
    return [...container.children.values()].flatMap((child) => {
      if (this.layout.containers.has(child.path)) return this.recordsIn(child);
      return this.headers.has(child.path) ? [] : [child];
    });
  }

  private nameOfRecord(element: ElementStats): string {
    const name = snakeCase(element.step);
    if (!element.parent?.parent) return isGroup(element) ? 'item' : name;
    const container = snakeCase(element.parent.step);
    if (isGroup(element)) return `${container}_item`;
    return name === 'row' || (name === 'record' && this.liveTables.includes(container)) ? container : name;
  }

  /** The columns that come from outside the record: its ancestors' attributes, and their headers. */
  private outerColumns(record: ElementStats): DraftColumn[] {
    const [attributes, headers]: DraftColumn[][] = [[], []];
    for (let [owner, up] = [record.parent, ['..']]; owner?.parent; [owner, up] = [owner.parent, [...up, '..']]) {
      const word = snakeCase(owner.step);
      for (const [step, values] of owner.attributes) {
        const name = `${word}_${snakeCase(step)}`;
        attributes.push({
          name,
          path: [...up, step].join('/'),
          typing: values.typingFor(name),
          element: owner,
          values,
        });
      }
      for (const header of owner.children.values()) {
        if (!this.headers.has(header.path)) continue;
        const place = {
          steps: [...up, header.step],
          words: [word, snakeCase(header.step)],
          depth: 0,
          canHaveTables: false,
        };
        headers.push(...new ColumnMaker(word, this.detail, this.earlier).columnsOf(header, place));
      }
    }
    return [...attributes, ...headers];
  }

  /** `others` are a record's outer columns, or a child table's links to its parent. */
  private addTable(table: DraftTable, { depth }: Place, others: DraftColumn[]): void {
    const { element, parent } = table;
    const wanted = this.earlier.tables.get(element)?.name ?? table.name;
    table.name = uniqueName(wanted, this.names);
    this.tables.push(table);
    const word = isGroup(element) ? 'value' : snakeCase(element.step);
    const maker = new ColumnMaker(word, this.detail, this.earlier);
    // A position is counted among siblings of one name, so it cannot join to a row of a group.
    const canHaveTables = !(parent && isGroup(element));
    const own = [...(isGroup(element) ? [NAME] : []), ...maker.columnsOf(element, { ...ROW, depth, canHaveTables })];
    const number = maker.repeated.length > 0 ? [RECORD_NUMBER] : [];
    const taken = new Set(SYSTEM_COLUMNS);
    table.columns = (parent ? [...others, ...own] : [...number, ...own, ...others]).map((column) => ({
      ...column,
      name: uniqueName(column.name, taken),
    }));
    if (!parent && element.count > 1)
      table.likelyKey = table.columns.find(
        ({ values, isArray }) => values?.isUnique && values.count === element.count && !isArray,
      )?.name;

    // A child table joins to this row by the record number and its ancestors' positions. Id columns are copied too.
    const prefixed = (column: DraftColumn): DraftColumn => ({ ...column, name: `${word}_${column.name}` });
    const ids = own.filter(({ path, isArray }) => /^@?id$/i.test(path) && !isArray).map(prefixed);
    const positions = others
      .filter(({ path }) => path.startsWith('position('))
      .map((link) => (link === POSITION ? prefixed(link) : link));
    const suffixes = maker.repeated.map(([, { words }]) => words.findLast((each) => each !== 'value') ?? 'value');
    for (const [index, [child, place]] of maker.repeated.entries()) {
      const inherited = [...positions, ...ids].map((link) => ({
        ...link,
        path: pathFromDescendant(link.path, place.steps.length),
        isLink: true,
      }));
      const isShared = suffixes.filter((suffix) => suffix === suffixes[index]).length > 1;
      const short = `${table.name}_${place.words.at(-1)}`;
      const full = `${table.name}_${isShared ? place.words.join('_') : suffixes[index]}`;
      const name = this.liveTables.includes(short) ? short : full;
      const rows = [...(table.rows === undefined ? [] : [table.rows]), ...place.steps].join('/');
      this.addTable({ name, rows, element: child, parent: table, columns: [] }, place, [
        RECORD_NUMBER,
        ...inherited,
        POSITION,
      ]);
    }
  }
}

/** Rewrites a column's path so that it works from a row that is `levels` deeper. */
function pathFromDescendant(path: string, levels: number): string {
  const up = '../'.repeat(levels);
  return path.startsWith('position(') ? path.replace('(', `(${up}`).replace('/)', ')') : up + path;
}
