// Rewrites the XSLT that Schematron rules often hold, such as Peppol's check digits, as XQuery.
import type { Element, Node } from 'slimdom';
import { FeedError } from '../errors.ts';
import { printable } from '../text.ts';
import { normalizeSpace } from '../xquery/casts.ts';
import { isElement, NodeType } from '../xquery/record-nodes.ts';
import { attribute } from './tool-files.ts';

export const XSLT = 'http://www.w3.org/1999/XSL/Transform';

const isXsl = (node: Node, name: string): node is Element =>
  isElement(node) && node.namespaceURI === XSLT && node.localName === name;
const typeOf = (element: Element): string => (element.hasAttribute('as') ? ` as ${element.getAttribute('as')}` : '');
const literal = (text: string): string => `'${text.replaceAll("'", "''")}'`;

export function declarationOf(definition: Element): string {
  const parameters = definition.children.filter((child) => isXsl(child, 'param'));
  const signature = parameters.map((each) => `$${attribute(each, 'name')}${typeOf(each)}`).join(', ');
  const body = sequenceOf(definition.childNodes.filter((node) => !isXsl(node, 'param')));
  return `declare function ${attribute(definition, 'name')}(${signature})${typeOf(definition)} { ${body} };`;
}

/** For an `xsl:variable` or a `let`, whose query is in the attribute `name`. */
export function valueOfVariable(variable: Element, name: string): string {
  const query = variable.getAttribute(name);
  const type = typeOf(variable);
  if (type) return `function($value${type}) { $value }((${query ?? sequenceOf(variable.childNodes)}))`;
  // A DOM's document cannot hold text, so an element stands in for it.
  return query ?? (variable.firstChild ? `<content>{ ${sequenceOf(variable.childNodes)} }</content>` : "''");
}

function sequenceOf([first, ...rest]: Node[]): string {
  if (!first) return '()';
  if (isXsl(first, 'variable'))
    return `(let $${attribute(first, 'name')} := (${valueOfVariable(first, 'select')}) return ${sequenceOf(rest)})`;
  if (isElement(first)) return `(${instructionOf(first)}, ${sequenceOf(rest)})`;
  const text = first.nodeType === NodeType.Text ? (first.nodeValue as string) : '';
  return normalizeSpace(text) === '' ? sequenceOf(rest) : `(text { ${literal(text)} }, ${sequenceOf(rest)})`;
}

function instructionOf(element: Element): string {
  const content = (): string => sequenceOf(element.childNodes);
  switch (element.namespaceURI === XSLT && element.localName) {
    case 'sequence':
      return `(${element.getAttribute('select') ?? content()})`;
    case 'value-of':
      return `text { string-join((${attribute(element, 'select')}), ${literal(element.getAttribute('separator') ?? ' ')}) }`;
    case 'text':
      return `text { ${literal(element.textContent ?? '')} }`;
    case 'if':
      return choiceOf([element]);
    case 'choose':
      return choiceOf(element.children);
    default:
      throw new FeedError(
        `has <${printable(element.nodeName)}> in a function or a variable, which cannot be applied. Write it in XPath.`,
      );
  }
}

function choiceOf([first, ...rest]: Element[]): string {
  if (!first) return '()';
  const content = sequenceOf(first.childNodes);
  return first.localName === 'otherwise'
    ? content
    : `(if (${attribute(first, 'test')}) then ${content} else ${choiceOf(rest)})`;
}
