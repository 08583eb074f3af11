// Evaluates the columns that have `xquery`, on a DOM of the record.
import fontoxpath from 'fontoxpath';
import { type Element, type Node, parseXmlDocument, serializeToWellFormedString } from 'slimdom';
import { RecordError } from '../errors.ts';
import { describeQueryError } from '../feed/queries.ts';
import { Field } from '../wasm/layout.ts';
import { escapeText, markupOf } from '../xml/markup.ts';
import type { Cursor } from './cursor.ts';

const { evaluateXPath, evaluateXPathToNodes, evaluateXPathToStrings } = fontoxpath;

export class Queries {
  private attempt = -1;
  /** The record's elements in the DOM, by their nodes in the tree. */
  private readonly elements = new Map<number, Element>();

  constructor(private readonly cursor: Cursor) {}

  /** Returns one text for each item of the result: its markup for an `xml` column, and otherwise its value. */
  evaluate(query: string, row: number, asMarkup: boolean): string[] {
    const element = this.elementOf(row);
    const { namespaces } = this.cursor;
    const options = {
      language: evaluateXPath.XQUERY_3_1_LANGUAGE,
      namespaceResolver: (prefix: string): string | null =>
        prefix ? (namespaces[prefix] ?? null) : element.lookupNamespaceURI(null),
      logger: { trace: (): void => {} },
    };
    try {
      if (!asMarkup) return evaluateXPathToStrings(query, element, null, null, options);
      return evaluateXPathToNodes<Node>(query, element, null, null, options).map((node) =>
        node.nodeType === element.ATTRIBUTE_NODE ? escapeText(node.nodeValue ?? '') : serializeToWellFormedString(node),
      );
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
