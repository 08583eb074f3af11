// Designs the tables from the survey's statistics.
import { SYSTEM_COLUMNS } from '../feed/tables.ts';
import { type Branch, type Expression, makeStep, type Path } from '../path/path.ts';
import { fromRoot, isAmong, isShortEnough, type Layout } from './containers.ts';
import { ColumnMaker, type Detail, type DraftColumn, type Place } from './draft-columns.ts';
import type { Earlier } from './earlier.ts';
import { snakeCase, uniqueName } from './naming.ts';
import { childrenOf } from './path-node.ts';
import { isGroup } from './same-shape.ts';
import type { ElementStats } from './stats.ts';
import { PARENT, upBy, valueAt } from './step-namer.ts';
import { TEXT } from './type-guess.ts';

export interface DraftTable {
  name: string;
  /** Undefined if the rows are the records. */
  rows: Branch | undefined;
  element: ElementStats;
  parent: DraftTable | undefined;
  columns: DraftColumn[];
  /** A column that tells the file's rows apart. */
  likelyKey?: string | undefined;
}

export interface Design {
  records: Path;
  tables: DraftTable[];
}

const FEW_TABLES = 24;
const MAX_TABLES = 120;
const MAX_COLUMNS = 400;
const MAX_DEPTH = 11;
const RECORD_NUMBER: DraftColumn = {
  name: 'record_number',
  expression: { kind: 'record-number' },
  typing: { type: 'bigint' },
  note: 'joins the tables',
  isLink: true,
};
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
  private hasHeaders = true;

  constructor(
    private readonly layout: Layout,
    private readonly detail: Detail,
    private readonly earlier: Earlier,
    private readonly liveTables: string[],
  ) {}

  design(top: ElementStats): Design {
    let records = this.recordPaths(top);
    if (!isShortEnough(records)) [records, this.hasHeaders] = [this.layout.everything, false];
    const elements = this.recordsIn(top);
    const names = elements.map((element) => this.nameOfRecord(element));
    for (const [index, element] of elements.entries()) {
      const isShared = names.filter((name) => name === names[index]).length > 1 && element.parent !== top;
      const name = isShared ? `${snakeCase(element.parent?.name ?? '')}_${names[index]}` : names[index];
      const isAll = records.length === 1 && records[0].steps.at(-1) === element.step && !isGroup(element);
      const rows = isAll ? undefined : { absolute: true, steps: element.path };
      const kept = this.liveTables.includes(names[index]) ? names[index] : name;
      this.addTable({ name: kept, rows, element, parent: undefined, columns: [] }, ROW, this.outerColumns(element));
    }
    return { records, tables: this.tables };
  }

  private isHeader(stats: ElementStats): boolean {
    return this.hasHeaders && isAmong('headers', this.layout, stats);
  }

  private isContainer(stats: ElementStats): boolean {
    return isAmong('containers', this.layout, stats);
  }

  private recordPaths(container: ElementStats): Path {
    const children = childrenOf(container);
    const rest = children.filter((child) => !this.isHeader(child));
    const areAllRecords = children.every((child) => !this.isHeader(child) && !this.isContainer(child));
    if (areAllRecords && children.length !== 1) return fromRoot([...container.path, makeStep('child')]);
    return rest.flatMap((child) => (this.isContainer(child) ? this.recordPaths(child) : fromRoot(child.path)));
  }

  private recordsIn(container: ElementStats): ElementStats[] {
    return childrenOf(container).flatMap((child) => {
      if (this.isContainer(child)) return this.recordsIn(child);
      return this.isHeader(child) ? [] : [child];
    });
  }

  private nameOfRecord(element: ElementStats): string {
    const name = snakeCase(element.name);
    if (!element.parent?.parent) return isGroup(element) ? 'item' : name;
    const container = snakeCase(element.parent.name);
    if (isGroup(element)) return `${container}_item`;
    return name === 'row' || (name === 'record' && this.liveTables.includes(container)) ? container : name;
  }

  /** The columns that come from outside the record: its ancestors' attributes, and their headers. */
  private outerColumns(record: ElementStats): DraftColumn[] {
    const [attributes, headers]: DraftColumn[][] = [[], []];
    for (let [owner, up] = [record.parent, [PARENT]]; owner?.parent; [owner, up] = [owner.parent, [...up, PARENT]]) {
      const word = snakeCase(owner.name);
      for (const [step, values] of owner.attributes) {
        const name = `${word}_${snakeCase(step.local)}`;
        attributes.push({
          name,
          expression: valueAt([...up, step]),
          typing: values.typingFor(name),
          element: owner,
          values,
        });
      }
      for (const header of owner.children.values()) {
        if (!this.isHeader(header)) continue;
        const place = {
          steps: [...up, header.step],
          words: [word, snakeCase(header.name)],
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
    const word = isGroup(element) ? 'value' : snakeCase(element.name);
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
    const ids = own.filter(isId).map(prefixed);
    const positions = others
      .filter(({ expression: { kind } }) => kind === 'position' || kind === 'ancestor-position')
      .map((link) => (link === POSITION ? prefixed(link) : link));
    const suffixes = maker.repeated.map(([, { words }]) => words.findLast((each) => each !== 'value') ?? 'value');
    for (const [index, [child, place]] of maker.repeated.entries()) {
      const inherited = [...positions, ...ids].map((link) => ({
        ...link,
        expression: fromDescendant(link.expression, place.steps.length),
        isLink: true,
      }));
      const isShared = suffixes.filter((suffix) => suffix === suffixes[index]).length > 1;
      const short = `${table.name}_${place.words.at(-1)}`;
      const full = `${table.name}_${isShared ? place.words.join('_') : suffixes[index]}`;
      const name = this.liveTables.includes(short) ? short : full;
      const rows = { absolute: table.rows?.absolute ?? false, steps: [...(table.rows?.steps ?? []), ...place.steps] };
      this.addTable({ name, rows, element: child, parent: table, columns: [] }, place, [
        RECORD_NUMBER,
        ...inherited,
        POSITION,
      ]);
    }
  }
}

function isId({ expression, isArray }: DraftColumn): boolean {
  if (expression.kind !== 'value' || isArray) return false;
  const [step, ...more] = expression.path[0].steps;
  return more.length === 0 && step?.local?.toLowerCase() === 'id' && step.uri === null && step.predicates.length === 0;
}

/** The same value, as a row that is `levels` deeper reads it. */
function fromDescendant(expression: Expression, levels: number): Expression {
  if (expression.kind === 'position') return { kind: 'ancestor-position', levels };
  if (expression.kind === 'ancestor-position') return { ...expression, levels: expression.levels + levels };
  if (!expression.path) return expression;
  const path = expression.path.map((each) =>
    each.absolute ? each : { ...each, steps: [...upBy(levels), ...each.steps] },
  );
  return { ...expression, path };
}
