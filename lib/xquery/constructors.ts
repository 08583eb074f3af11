// The expressions that make nodes, such as <a>{@b}</a> and `element a { @b }`.
import type { Document, Element, Node } from 'slimdom';
import { escapeText } from '../xml/markup.ts';
import { normalizeSpace } from './casts.ts';
import type { Environment, Evaluate } from './dynamic-context.ts';
import {
  asString,
  atomize,
  fail,
  flatten,
  isNode,
  joined,
  lexicalName,
  type QName,
  type Sequence,
  single,
  stringOf,
} from './items.ts';
import { expandReferences, NAME, type QueryText, resolveName } from './query-text.ts';
import { childrenOf, isAttribute, isElement, NodeType, textOf, XMLNS } from './record-nodes.ts';

const SPACE = /[ \t\n\r]*/y;
const CONTENT = /(?:[^<{}]|\{\{|\}\})+/y;
const VALUES: Record<string, RegExp> = { '"': /(?:[^"<{}]|""|\{\{|\}\})+/y, "'": /(?:[^'<{}]|''|\{\{|\}\})+/y };
const CDATA = /<!\[CDATA\[.*?\]\]>/sy;

const textNode =
  (value: string): Evaluate =>
  (env) => [env.run.document.createTextNode(value)];
const unescaped = (written: string): string => expandReferences(written.replace(/([{}])\1/g, '$1'));

export function seesConstructor(text: QueryText): boolean {
  const kind = /(?:element|attribute|processing-instruction)(?=[\s(])/y;
  return (
    text.sees('<') ||
    text.sees(kind, NAME, '{') ||
    text.sees(/element|attribute|processing-instruction|text|comment|document/y, '{')
  );
}

export function readConstructor(text: QueryText): Evaluate {
  if (text.take('<')) return readDirect(text);
  const kind = text.match(NAME);
  const hasName = kind === 'element' || kind === 'attribute' || kind === 'processing-instruction';
  const nameIn = hasName ? readComputedName(text, kind === 'element' ? text.scope.namespaces[''] : '') : undefined;
  const content = text.enclosed();
  return (env) => {
    const { document } = env.run;
    const [name, items] = [nameIn?.(env) as QName, content(env)];
    if (kind === 'element') return [filled(document.createElementNS(name.uri, lexicalName(name)), [items], document)];
    if (kind === 'document') return [filled(document.implementation.createDocument(null, ''), [items], document)];
    if (kind === 'attribute') return [attributeOf(name, joined(items), document)];
    if (kind === 'comment') return [document.createComment(joined(items))];
    if (kind === 'text') return items.length === 0 ? [] : [document.createTextNode(joined(items))];
    return [document.createProcessingInstruction(name.local, joined(items).trimStart())];
  };
}

/** A node as XML. An attribute gives only its value. */
export function serialize(node: Node): string {
  if (node.nodeType === NodeType.Document) return childrenOf(node).map(serialize).join('');
  if (node.nodeType === NodeType.Comment) return `<!--${node.nodeValue}-->`;
  if (node.nodeType === NodeType.Instruction) return `<?${node.nodeName} ${node.nodeValue}?>`;
  // Written as it is, a carriage return would be read back as a line feed.
  return isElement(node) ? whole(node).outerHTML.replaceAll('\r', '&#13;') : escapeText(textOf(node));
}

/** Throws if some of the node is outside the record. */
function whole<T extends Node>(node: T): T {
  childrenOf(node);
  return node;
}

function readComputedName(text: QueryText, fallback: string): (env: Environment) => QName {
  if (!text.sees('{')) {
    const name = text.name(fallback);
    return () => name;
  }
  const [expression, { namespaces }] = [text.enclosed(), text.scope];
  return (env) => {
    const name = single(atomize(expression(env)));
    return name.kind === 'QName' ? name.value : resolveName(normalizeSpace(stringOf(name)), namespaces, fallback);
  };
}

/** Reads what follows a `<`. */
function readDirect(text: QueryText): Evaluate {
  const comment = text.raw(/!--.*?-->/sy);
  if (comment) return (env) => [env.run.document.createComment(comment.slice(3, -3))];
  const [, target, data] = /^\?(\S+)\s*(.*)\?>$/s.exec(text.raw(/\?.*?\?>/sy) ?? '') ?? [];
  if (target) return (env) => [env.run.document.createProcessingInstruction(target, data)];
  return text.nested(() => {
    const tag = text.raw(NAME) ?? text.expected('a name');
    const attributes = readAttributes(text);
    const name = resolveName(tag, text.scope.namespaces, text.scope.namespaces['']);
    const parts = text.raw(/\/>/y) ? attributes : [...attributes, ...readContent(text, tag)];
    return (env) => {
      const { document } = env.run;
      return [
        filled(
          document.createElementNS(name.uri, tag),
          parts.map((part) => part(env)),
          document,
        ),
      ];
    };
  });
}

function readAttributes(text: QueryText): Evaluate[] {
  const attributes: [name: string, parts: (string | Evaluate)[]][] = [];
  for (text.raw(SPACE); !text.sees(/\/?>/y); text.raw(SPACE)) {
    const name = text.raw(NAME) ?? text.expected('an attribute or ">"');
    const parts = readValue(text);
    attributes.push([name, parts]);
    if (!/^xmlns(?::|$)/.test(name)) continue;
    if (attributes.some(([, each]) => each.some((part) => typeof part !== 'string')))
      fail('XQST0022', `Put ${name} before any attribute with {…}, and give it none.`);
    text.scope.namespaces = { ...text.scope.namespaces, [name.slice('xmlns:'.length)]: parts.join('') };
  }
  return attributes.map(([written, parts]) => {
    const name = resolveName(written, { ...text.scope.namespaces, xmlns: XMLNS }, written === 'xmlns' ? XMLNS : '');
    return (env) => {
      const value = parts.map((part) => (typeof part === 'string' ? part : joined(part(env)))).join('');
      return [attributeOf(name, value, env.run.document)];
    };
  });
}

function readValue(text: QueryText): (string | Evaluate)[] {
  const quote = text.raw(/\s*=\s*["']/y)?.at(-1) ?? text.expected('a value in quotes');
  const parts: (string | Evaluate)[] = [];
  for (;;) {
    const written = text.raw(VALUES[quote]);
    if (written) parts.push(unescaped(written.replaceAll(quote + quote, quote).replace(/[\t\n\r]/g, ' ')));
    if (!text.raw(/\{/y)) break;
    parts.push(text.until('}'));
  }
  text.expect(quote);
  return parts;
}

function readContent(text: QueryText, tag: string): Evaluate[] {
  text.expect('>');
  const parts: Evaluate[] = [];
  for (;;) {
    let [value, isOnlySpace] = ['', true];
    for (let written = text.raw(CONTENT) ?? text.raw(CDATA); written; written = text.raw(CONTENT) ?? text.raw(CDATA)) {
      value += written.startsWith('<') ? written.slice('<![CDATA['.length, -']]>'.length) : unescaped(written);
      isOnlySpace &&= normalizeSpace(written) === '';
    }
    if (!isOnlySpace) parts.push(textNode(value));
    if (text.raw(/\{/y)) parts.push(text.until('}'));
    else if (text.raw(/<(?!\/)/y)) parts.push(readDirect(text));
    else break;
  }
  text.expect(`</${tag}`, '>');
  return parts;
}

function attributeOf(name: QName, value: string, document: Document): Node {
  const attribute = document.createAttributeNS(name.uri, lexicalName(name));
  attribute.value = value;
  return attribute;
}

/** Copies nodes into a new parent. Values that are next to each other in one part get a space between them. */
function filled(parent: Element | Document, parts: Sequence[], document: Document): Node {
  for (const part of parts) {
    const items = flatten(part).flatMap(
      (item): Sequence =>
        isNode(item) && item.nodeType === NodeType.Document
          ? [document.createTextNode(''), ...childrenOf(item)]
          : [item],
    );
    for (const [index, item] of items.entries()) {
      if (isNode(item) && isAttribute(item)) {
        if (!isElement(parent) || parent.firstChild)
          fail('XQTY0024', `The attribute ${item.name} must come before the content.`);
        if (parent.hasAttributeNS(item.namespaceURI, item.localName))
          fail('XQDY0025', `There are two attributes ${item.name}.`);
        parent.setAttributeNS(item.namespaceURI, item.name, item.value);
      } else if (isNode(item) && item.nodeType !== NodeType.Text) parent.append(whole(item).cloneNode(true));
      else {
        const followsValue = index > 0 && !isNode(item) && !isNode(items[index - 1]);
        const value = joined(followsValue ? [asString(''), item] : [item]);
        if (parent.lastChild?.nodeType === NodeType.Text) parent.lastChild.nodeValue += value;
        else if (value !== '') parent.append(value);
      }
    }
  }
  return parent;
}
