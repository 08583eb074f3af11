// Evaluates the columns that have `xquery`, on a DOM of the record.
import type { Element } from 'slimdom';
import { quote } from '../text.ts';
import type { ValueFormat } from '../values/types.ts';
import { Field } from '../wasm/layout.ts';
import type { Namespaces } from '../xml/scopes.ts';
import type { Tree } from '../xml/tree.ts';
import { compileXQuery, scopeOf } from '../xquery/compile.ts';
import { type Evaluate, environmentOf, type Run } from '../xquery/dynamic-context.ts';
import { flatten, nodeOf } from '../xquery/items.ts';
import { failureOf } from './query-errors.ts';
import { textsOf } from './query-results.ts';
import { domOf, type RecordDom } from './record-dom.ts';
import type { ToolLog } from './tool-usage.ts';

/** Where the mapper is. `attempt` differs for each record. */
interface Position {
  attempt: number;
  selector: { tree: Tree; record: number };
  namespaces: Namespaces;
}

type Row = { element: Element; defaultNamespace: string };

const MAX_COMPILED = 1000;

export class Queries {
  private attempt = -1;
  private dom: RecordDom | undefined;
  /** The record's elements in the DOM, by their nodes in the tree. */
  private readonly elements = new Map<number, Row>();
  private readonly compiled = new Map<string, Evaluate>();
  private readonly onSearch: Run['onSearch'] = (name, isFound) => this.log.note(`query //${name}`, isFound);

  constructor(
    private readonly cursor: Position,
    private readonly log: ToolLog,
  ) {}

  evaluate(query: string, row: number, format: ValueFormat): string[] {
    if (this.cursor.attempt !== this.attempt) this.readRecord();
    const { element, defaultNamespace } = this.elements.get(row) as Row;
    try {
      const evaluate = this.compile(query, defaultNamespace);
      const { document, now, asWritten } = this.dom as RecordDom;
      const items = evaluate(environmentOf({ document, now, onSearch: this.onSearch, anyRoot: 'record' }, element));
      return textsOf(format.type === 'xml' ? flatten(items).map(nodeOf).map(asWritten) : items, format);
    } catch (error) {
      throw failureOf(error, `The xquery ${quote(query)}`, 'Read ancestors and headers in a column with `path`.');
    }
  }

  /** A name with no prefix is in the default namespace at the row, so a query is compiled for each such namespace. */
  private compile(query: string, defaultNamespace: string): Evaluate {
    const key = `${defaultNamespace}\0${query}`;
    const evaluate =
      this.compiled.get(key) ?? compileXQuery(query, scopeOf({ ...this.cursor.namespaces, '': defaultNamespace }));
    if (this.compiled.size < MAX_COMPILED) this.compiled.set(key, evaluate);
    return evaluate;
  }

  private readRecord(): void {
    const { tree, record } = this.cursor.selector;
    const add = (node: number, element: Element, inherited: string): void => {
      const defaultNamespace = element.getAttribute('xmlns') ?? inherited;
      this.elements.set(node, { element, defaultNamespace });
      let child = tree.nodes[node + Field.Next];
      for (let each = element.firstElementChild; each; each = each.nextElementSibling) {
        add(child, each, defaultNamespace);
        child = tree.after(child);
      }
    };
    this.dom = domOf(tree, record, 'names');
    this.elements.clear();
    add(record, this.dom.element, '');
    tree.markAllAsRead(record);
    this.attempt = this.cursor.attempt;
  }
}
