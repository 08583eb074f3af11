// Checks each record against the feed's Schematron rules.
import { Schema } from 'node-schematron';
import { type Node as DomNode, type Element, parseXmlDocument } from 'slimdom';
import { RecordError } from '../errors.ts';
import { listSome, printable } from '../text.ts';
import { Node } from '../wasm/layout.ts';
import { attributesOf, markupOf } from '../xml/markup.ts';
import type { Tree } from '../xml/tree.ts';
import { describeQueryError } from './queries.ts';

/** Throws a RecordError if an assertion fails. */
export type CheckRules = (tree: Tree, record: number) => void;

export function ruleChecker(rules: string): CheckRules {
  const schema = Schema.fromString(rules) as Schema;
  return (tree, record) => {
    const document = parseXmlDocument(markupOf(tree, record));
    const element = document.documentElement as Element;
    // The ancestors' start tags are there, so that a context such as /orders/order matches. Their own rules do not count.
    for (let node = tree.parentOf(record); node !== Node.Document; node = tree.parentOf(node)) {
      const ancestor = document.createElementNS(tree.namespaceOf(node) || null, tree.shapeOf(node).local);
      for (const attribute of attributesOf(tree, node))
        ancestor.setAttributeNS(
          tree.namespaceOf(attribute) || null,
          tree.shapeOf(attribute).name,
          tree.values.textOf(attribute),
        );
      ancestor.append(document.documentElement as Element);
      document.append(ancestor);
    }
    let messages: string[];
    try {
      messages = schema
        .validateDocument(document as never)
        .filter(({ context }) => element.contains(context as unknown as DomNode))
        .map(({ message = '' }) => message.replace(/\s+/g, ' ').trim().slice(0, 500) || 'an assertion with no message');
    } catch (error) {
      throw new RecordError(`A Schematron rule could not be evaluated: ${describeQueryError(error)}`);
    }
    if (messages.length > 0)
      throw new RecordError(`Not valid by the Schematron rules: ${printable(listSome(messages, 5))}`);
  };
}
