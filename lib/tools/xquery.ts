// Evaluates the columns that have `xquery`, on a DOM of the record.
import fontoxpath from 'fontoxpath';
import { Attr, type Element, Node, parseXmlDocument, serializeToWellFormedString } from 'slimdom';
import { RecordError } from '../errors.ts';
import type { ScalarType } from '../values/types.ts';
import { Field } from '../wasm/layout.ts';
import { escapeText, markupOf } from '../xml/markup.ts';
import type { Namespaces } from '../xml/scopes.ts';
import type { Tree } from '../xml/tree.ts';
import { describeQueryError } from './queries.ts';

/** Where the mapper is. `attempt` differs for each record. */
interface Position {
  attempt: number;
  selector: { tree: Tree; record: number };
  namespaces: Namespaces;
}

const { evaluateXPath, evaluateXPathToNodes, evaluateXPathToStrings } = fontoxpath;

const xmlSerializer = { serializeToString: (node: unknown): string => markupOfNode(node as Node) };
/** The decimal digits that a floating-point number is sure to hold. */
const DOUBLE_DIGITS = 15;

export class Queries {
  private attempt = -1;
  /** The record's elements in the DOM, by their nodes in the tree. */
  private readonly elements = new Map<number, Element>();

  constructor(private readonly cursor: Position) {}

  /** Returns one text for each item of the result: its markup for an `xml` column, and otherwise its value. */
  evaluate(query: string, row: number, type: ScalarType): string[] {
    const element = this.elementOf(row);
    const { namespaces } = this.cursor;
    const options = {
      language: evaluateXPath.XQUERY_3_1_LANGUAGE,
      namespaceResolver: (prefix: string): string | null =>
        prefix ? (namespaces[prefix] ?? null) : element.lookupNamespaceURI(null),
      logger: { trace: (): void => {} },
      xmlSerializer,
    };
    try {
      if (type === 'xml') return evaluateXPathToNodes<Node>(query, element, null, null, options).map(markupOfNode);
      const items = (): unknown[] => evaluateXPath(query, element, null, null, evaluateXPath.ALL_RESULTS_TYPE, options);
      if (type === 'jsonb') return items().map(asJson);
      const texts = evaluateXPathToStrings(query, element, null, null, options);
      if (type !== 'numeric' || !texts.some((text) => text.length > DOUBLE_DIGITS)) return texts;
      // Only the items tell a computed number from a node or a string, which keeps every digit.
      const values = items().flat();
      return texts.map((text, at) => withoutBinaryError(values[at]) ?? text);
    } catch (error) {
      throw new RecordError(`The xquery failed: ${describeQueryError(error)}`);
    }
  }

  private elementOf(row: number): Element {
    const { attempt, selector } = this.cursor;
    const { tree, record } = selector;
    if (attempt !== this.attempt) {
      const add = (node: number, element: Element): void => {
        this.elements.set(node, element);
        let child = tree.nodes[node + Field.Next];
        for (let each = element.firstElementChild; each; each = each.nextElementSibling) {
          add(child, each);
          child = tree.after(child);
        }
      };
      this.elements.clear();
      add(record, parseXmlDocument(markupOf(tree, record)).documentElement as Element);
      tree.markAllAsRead(record);
      this.attempt = attempt;
    }
    return this.elements.get(row) as Element;
  }
}

function markupOfNode(node: Node): string {
  return node instanceof Attr ? escapeText(node.value) : serializeToWellFormedString(node);
}

/** A map or an array becomes JSON. A text must be JSON already, as it must in any such column. */
function asJson(item: unknown): string {
  const value = item instanceof Node ? item.textContent : item;
  if (typeof value === 'string') return value;
  return JSON.stringify(value, function (this: Record<string, unknown>, key, part: unknown) {
    // A date has lost its time zone by now, and JSON has no NaN.
    if (this[key] instanceof Date || (typeof part === 'number' && !Number.isFinite(part)))
      throw new Error('JSON cannot hold a date, NaN or an infinity. Put string() around it.');
    return part instanceof Node ? part.textContent : part;
  });
}

/** 1.1 + 2.2 is 3.3000000000000003. PostgreSQL rounds in the same way when it casts such a number to numeric. */
function withoutBinaryError(item: unknown): string | undefined {
  if (typeof item !== 'number' || Number.isSafeInteger(item) || !Number.isFinite(item)) return undefined;
  if (Math.abs(item) < 10 ** DOUBLE_DIGITS) return String(Number(item.toPrecision(DOUBLE_DIGITS)));
  throw new Error(`${item} has lost digits in floating point. Give the node or a string, with no cast or arithmetic.`);
}
