import { viewOf } from '../byte-buffer.ts';
import { RecordError } from '../errors.ts';
import { formatCount } from '../text.ts';
import {
  Byte,
  byteTable,
  endOfName,
  isName,
  isSpace,
  isXmlCharacter,
  NAME_BYTES,
  pairTable,
  startsWith,
} from './bytes.ts';
import { addDefaults } from './defaults.ts';
import { bindNamespace, checkPrefixes } from './namespaces.ts';
import { characterReference, NOT_A_CHARACTER } from './references.ts';
import { mixHash, type Shape } from './shapes.ts';
import { DOCUMENT, Field, Form, STILL_OPEN, type Tree } from './tree.ts';
import { forbiddenCharacter, malformed, XmlError } from './xml-error.ts';

// Bytes that need no special handling, which the inner loops skip.
const isOrdinary = (byte: number): boolean => byte >= Byte.Space && byte !== Byte.NonCharacterLead;
const PLAIN_TEXT = pairTable(
  byteTable((byte, character) => (isOrdinary(byte) && !'<&]'.includes(character)) || '\t\n'.includes(character)),
);
const PLAIN_VALUE = pairTable(byteTable((byte, character) => isOrdinary(byte) && !`<&"'`.includes(character)));
const NAME = NAME_BYTES;

/** These limit the tree's memory, whatever a record contains. */
const MAX_NODES = 4_000_000;
const MAX_SHAPES = 200_000;
const SHAPES_TO_KEEP = 20_000;

/** Checks that XML is well-formed, and indexes it in a tree. This is the hot path, so it is written for speed. */
export class Scanner {
  /** Bytes that entities have added since the caller last set this to 0. */
  expansion = 0;
  private tags = 0;
  private viewedBytes: Buffer | undefined = undefined;

  constructor(
    readonly tree: Tree,
    private readonly maxDepth: number,
  ) {}

  /** Starts a new index over `bytes`, with a context that has been checked before. */
  restart(bytes: Buffer, contextStart: number, contextEnd: number): void {
    this.tree.reset();
    this.tree.bytes = bytes;
    if (this.hasTooManyShapes()) this.tree.shapes.truncate(SHAPES_TO_KEEP / 2);
    this.expansion = -(2 ** 30);
    this.scan(contextStart, contextEnd);
  }

  /**
   * Whether the shape table has grown so large that the caller should `restart`. It happens when ids are used as names.
   */
  hasTooManyShapes(): boolean {
    return this.tree.shapes.all.length > SHAPES_TO_KEEP;
  }

  /** Scans exactly one whole element, and returns it. */
  element(start: number, end: number): number {
    const { tree } = this;
    const element = tree.end;
    const parent = tree.open;
    this.expansion = 0;
    const stop = this.scan(start, end, parent);
    if (tree.open !== parent) throw malformed(`<${tree.shapeOf(tree.open).name}> is not closed`, tree.bytes, end, end);
    if (stop !== end) throw malformed('content follows the end of the record', tree.bytes, stop, end);
    return element;
  }

  /**
   * Scans whole tokens, and may leave elements open. Stops early after a tag if `until` is then the innermost open
   * element.
   */
  scan(start: number, end: number, until = -1): number {
    const { tree } = this;
    const { bytes } = tree;
    if (bytes !== this.viewedBytes) {
      tree.view = viewOf(bytes);
      this.viewedBytes = bytes;
    }
    const { view } = tree;
    // An earlier call may have scanned part of the open element's text.
    let form = Form.EscapedText;
    let at = start;
    while (at < end) {
      let byte = bytes[at];
      if (byte !== Byte.Less) {
        // Fast path for the CR of a CR LF between tags, which is very common.
        if (byte === Byte.Return && at + 1 < end) {
          form = Form.EscapedText;
          at++;
        }
        at = skipPlain(view, at, end, PLAIN_TEXT);
        if (at === end) break;
        byte = bytes[at];
      }
      if (byte === Byte.Less) {
        const kind = bytes[at + 1];
        if (kind === Byte.Bang || kind === Byte.Question) {
          at = this.section(at, end);
          form = Form.EscapedText;
          continue;
        }
        at = kind === Byte.Slash ? this.endTag(at, end, form) : this.startTag(at, end);
        form = Form.Literal;
        if (tree.open === until) break;
      } else if (byte === Byte.Return) {
        form = Form.EscapedText;
        at++;
      } else if (byte === Byte.Ampersand) {
        form = Form.EscapedText;
        at = this.reference(at, end, false);
      } else {
        if (byte === Byte.CloseBracket && at + 2 < end && startsWith(bytes, at, ']]>')) {
          throw malformed('"]]>" in text', bytes, at, end);
        }
        this.checkCharacter(at++);
      }
    }
    return at;
  }

  private startTag(start: number, end: number): number {
    const { tree } = this;
    const { bytes, view, shapes } = tree;
    const parent = tree.open;
    const element = tree.end;
    if (element + 2 * Field.Width > tree.nodes.length) this.grow(start);
    let { nodes } = tree;

    let at = start + 1;
    let hash = 0;
    let byte = bytes[at];
    for (; NAME[byte] === 1; byte = bytes[++at]) hash = mixHash(hash, byte);
    const shape = shapes.find(nodes[parent + Field.Shape], false, view, start + 1, at, hash);
    if (shape === undefined || shape.id > MAX_SHAPES) throw this.badName(shape, start, end);
    nodes[element + Field.Shape] = shape.id;
    nodes[element + Field.LocalHash] = shape.localHash;
    nodes[element + Field.Parent] = parent;
    nodes[element + Field.Start] = start;
    nodes[element + Field.Scope] = nodes[parent + Field.Scope];

    this.tags = (this.tags + 1) & 0x3fffffff;
    const tag = this.tags;
    let hasPrefixes = shape.prefix !== '';
    let node = element + Field.Width;
    while (byte !== Byte.Greater && byte !== Byte.Slash) {
      if (!isSpace(byte)) throw malformed('a tag needs a space or ">" here', bytes, at, end);
      do byte = bytes[++at];
      while (isSpace(byte));
      if (byte === Byte.Greater || byte === Byte.Slash) break;
      const nameStart = at;
      const attribute = this.attributeAt(shape, at, end);
      at = this.findQuote(at + attribute.length, nameStart, end);
      if (attribute.lastTag === tag) throw malformed('a repeated attribute', bytes, nameStart, end);
      attribute.lastTag = tag;

      const quote = bytes[at];
      const valueStart = ++at;
      let form = Form.Literal;
      for (;;) {
        at = skipPlain(view, at, end, PLAIN_VALUE);
        if (at >= end) throw malformed('an attribute has no closing quote', bytes, nameStart, end);
        byte = bytes[at];
        if (byte === quote) break;
        if (byte === Byte.Ampersand) {
          form = Form.EscapedAttribute;
          at = this.reference(at, end, true);
        } else {
          if (byte === Byte.Less) throw malformed('"<" in an attribute must be written &lt;', bytes, at, end);
          if (byte < Byte.Space) form = Form.EscapedAttribute;
          this.checkCharacter(at++);
        }
      }

      if (node + Field.Width > nodes.length) nodes = this.grow(start);
      nodes[node + Field.Shape] = attribute.id;
      nodes[node + Field.LocalHash] = attribute.localHash;
      nodes[node + Field.Parent] = element;
      nodes[node + Field.Start] = nameStart;
      nodes[node + Field.ValueStart] = valueStart;
      nodes[node + Field.ValueEnd] = at;
      nodes[node + Field.Form] = form;
      if (attribute.declares === undefined) {
        node += Field.Width;
        if (attribute.prefix !== '') hasPrefixes = true;
      } else bindNamespace(tree, element, node);
      byte = bytes[++at];
    }

    const isEmpty = byte === Byte.Slash;
    const tagEnd = at + (isEmpty ? 2 : 1);
    if (tagEnd > end || bytes[tagEnd - 1] !== Byte.Greater) throw malformed('a tag has no ">"', bytes, start, end);
    if (tree.depth >= this.maxDepth) {
      throw new XmlError(
        `Elements nest more than ${this.maxDepth} deep. If that is meant, raise \`limits.depth\`.`,
        start,
      );
    }
    tree.end = node;
    if (tree.doctype.hasAttributeRules && addDefaults(tree, element, at)) hasPrefixes = true;
    nodes = tree.nodes;
    nodes[element + Field.Next] = tree.end;
    nodes[element + Field.After] = isEmpty ? tree.end : STILL_OPEN;
    nodes[element + Field.ValueStart] = isEmpty ? at : tagEnd;
    nodes[element + Field.ValueEnd] = at;
    nodes[element + Field.Form] = Form.Literal;
    if (hasPrefixes) checkPrefixes(tree, element);
    if (!isEmpty) {
      tree.open = element;
      tree.depth++;
    }
    return tagEnd;
  }

  private endTag(start: number, end: number, textForm: Form): number {
    const { tree } = this;
    const { bytes, nodes, open } = tree;
    const shape = tree.shapes.all[nodes[open + Field.Shape]];
    if (open === DOCUMENT) throw malformed('an end tag has no start tag', bytes, start, end);
    let at = start + 2 + shape.length;
    const isSame = at < end && shape.isAt(tree.view, start + 2);
    while (isSame && bytes[at] !== Byte.Greater && isSpace(bytes[at])) at++;
    if (!isSame || at >= end || bytes[at] !== Byte.Greater)
      throw malformed(`expected </${shape.name}>`, bytes, start, end);
    const isLeaf = nodes[open + Field.Next] === tree.end;
    if (isLeaf && start > nodes[open + Field.ValueStart]) shape.hasText = true;
    nodes[open + Field.After] = tree.end;
    nodes[open + Field.ValueEnd] = start;
    nodes[open + Field.Form] = isLeaf ? textForm : Form.EscapedText;
    tree.open = nodes[open + Field.Parent];
    tree.depth--;
    return at + 1;
  }

  private attributeAt(element: Shape, start: number, end: number): Shape {
    const { bytes, view, shapes } = this.tree;
    let hash = 0;
    let at = start;
    for (let byte = bytes[at]; NAME[byte] === 1; byte = bytes[++at]) hash = mixHash(hash, byte);
    const attribute = shapes.find(element.id, true, view, start, at, hash);
    if (attribute === undefined || attribute.id > MAX_SHAPES) throw this.badName(attribute, start, end);
    return attribute;
  }

  private findQuote(nameEnd: number, nameStart: number, end: number): number {
    const { bytes } = this.tree;
    let at = nameEnd;
    while (isSpace(bytes[at])) at++;
    const hasEquals = bytes[at++] === Byte.Equals;
    while (isSpace(bytes[at])) at++;
    if (hasEquals && (bytes[at] === Byte.Quote || bytes[at] === Byte.Apostrophe)) return at;
    throw malformed('an attribute needs a value in quotes', bytes, nameStart, end);
  }

  private reference(start: number, end: number, inAttribute: boolean): number {
    const character = characterReference(this.tree.bytes, start);
    if (character === NOT_A_CHARACTER) return this.entity(start, end, inAttribute);
    if (!isXmlCharacter(character >> 8)) throw forbiddenCharacter(character >> 8, start);
    return start + (character & 0xff);
  }

  private entity(start: number, end: number, inAttribute: boolean): number {
    const { bytes, doctype } = this.tree;
    const nameEnd = endOfName(bytes, start + 1);
    const name = bytes.toString('utf8', start + 1, nameEnd);
    if (nameEnd >= end || bytes[nameEnd] !== Byte.Semicolon || !isName(name)) {
      throw malformed('"&" must be written &amp;', bytes, start, end);
    }
    let hasMarkup: boolean;
    try {
      const entity = doctype.entity(name);
      hasMarkup = entity.hasMarkup;
      this.expansion += entity.bytes.length;
      if (this.expansion > doctype.expansionLimit) throw doctype.tooLarge();
    } catch (error) {
      throw error instanceof RecordError ? new XmlError(error.message, start) : error;
    }
    if (!hasMarkup) return nameEnd + 1;
    if (inAttribute) throw malformed('an entity puts "<" in an attribute', bytes, start, end);
    throw new XmlError(`The entity &${name}; holds markup.`, start, 'markup entity');
  }

  /** A comment, a CDATA section or a processing instruction. */
  private section(start: number, end: number): number {
    const { bytes } = this.tree;
    if (startsWith(bytes, start, '<![CDATA[')) return this.skipPast(']]>', start, start + 9, end);
    if (startsWith(bytes, start, '<!--')) {
      const stop = this.skipPast('--', start, start + 4, end);
      if (stop === end || bytes[stop] !== Byte.Greater) throw malformed('"--" in a comment', bytes, stop - 2, end);
      return stop + 1;
    }
    if (bytes[start + 1] === Byte.Bang) throw malformed('"<!" starts neither a comment nor CDATA', bytes, start, end);
    const targetEnd = endOfName(bytes, start + 2);
    const target = bytes.toString('utf8', start + 2, targetEnd);
    if (target.toLowerCase() === 'xml') throw malformed('an XML declaration inside the document', bytes, start, end);
    if (!isName(target) || !(isSpace(bytes[targetEnd]) || startsWith(bytes, targetEnd, '?>'))) {
      throw malformed('a processing instruction needs a name', bytes, start, end);
    }
    return this.skipPast('?>', start, targetEnd, end);
  }

  private skipPast(terminator: string, start: number, from: number, end: number): number {
    const { bytes } = this.tree;
    const first = terminator.charCodeAt(0);
    for (let at = from; at + terminator.length <= end; at++) {
      const byte = bytes[at];
      if (byte === first && startsWith(bytes, at, terminator)) return at + terminator.length;
      if (byte < Byte.Space || byte === Byte.NonCharacterLead) this.checkCharacter(at);
    }
    throw malformed(`a section has no "${terminator}"`, bytes, start, end);
  }

  private checkCharacter(at: number): void {
    const { bytes } = this.tree;
    const byte = bytes[at];
    if (byte < Byte.Space && !isSpace(byte)) throw forbiddenCharacter(byte, at);
    if (byte === Byte.NonCharacterLead && bytes[at + 1] === 0xbf && bytes[at + 2] >= 0xbe) {
      throw forbiddenCharacter(0xfffe + bytes[at + 2] - 0xbe, at);
    }
  }

  private badName(shape: Shape | undefined, at: number, end: number): XmlError {
    if (shape) return tooMany(MAX_SHAPES, 'distinct names', at);
    return malformed('expected a name (a "<" in text must be written &lt;)', this.tree.bytes, at, end);
  }

  private grow(at: number): Int32Array<ArrayBuffer> {
    if (this.tree.nodes.length >= MAX_NODES * Field.Width) throw tooMany(MAX_NODES, 'elements and attributes', at);
    this.tree.grow();
    return this.tree.nodes;
  }
}

/** The offset of the first byte that is not plain, or `end`. */
function skipPlain(view: DataView, start: number, end: number, plainPairs: Uint8Array): number {
  let at = start;
  for (; at + 4 <= end; at += 4) {
    const word = view.getInt32(at, true);
    const first = plainPairs[word & 0xffff];
    // Branch-free: the second pair counts only if both bytes of the first pair are plain.
    const count = first + (plainPairs[word >>> 16] & (0 - (first >> 1)));
    if (count < 4) return at + count;
  }
  while (at < end && plainPairs[view.getUint8(at)] !== 0) at++;
  return at;
}

function tooMany(max: number, things: string, at: number): XmlError {
  return new XmlError(
    `More than ${formatCount(max)} ${things} in one record. Point \`records\` at something smaller.`,
    at,
  );
}
