// Decodes the text of elements and attributes.
import { ByteBuffer, viewOf } from '../byte-buffer.ts';
import { RecordError } from '../errors.ts';
import { endOfSection, endOfStartTag } from './boundaries.ts';
import { Byte, byteTable, endOfName, isXmlCharacter, pairTable, startsWith } from './bytes.ts';
import type { Doctype } from './doctype.ts';
import { characterReference, NOT_A_CHARACTER } from './references.ts';
import { Field, Form, type Tree } from './tree.ts';

const COPIED_IN_TEXT = pairTable(byteTable((_, character) => !'&<\r'.includes(character)));
const COPIED_IN_ATTRIBUTE = pairTable(byteTable((_, character) => !'&\r\n\t'.includes(character)));

/** Appends a node's value as UTF-8: for an element, all the text inside it. */
export function writeValue(tree: Tree, node: number, out: ByteBuffer): void {
  const { bytes, nodes, doctype } = tree;
  const form: Form = nodes[node + Field.Form];
  const start = nodes[node + Field.ValueStart];
  const end = nodes[node + Field.ValueEnd];
  if (form === Form.Literal) out.appendFrom(bytes, tree.view, start, end);
  else if (form === Form.EscapedText) decode(bytes, tree.view, start, end, COPIED_IN_TEXT, doctype, out);
  else if (!doctype.hasAttributeRules) decode(bytes, tree.view, start, end, COPIED_IN_ATTRIBUTE, doctype, out);
  else writeDeclaredAttribute(tree, node, out);
}

const scratch = new ByteBuffer();

export function stringValue(tree: Tree, node: number): string {
  const { bytes, nodes } = tree;
  if (nodes[node + Field.Form] === Form.Literal) {
    return bytes.toString('utf8', nodes[node + Field.ValueStart], nodes[node + Field.ValueEnd]);
  }
  scratch.length = 0;
  writeValue(tree, node, scratch);
  return scratch.bytes.toString('utf8', 0, scratch.length);
}

export function hasValue(tree: Tree, node: number, expected: Buffer): boolean {
  scratch.length = 0;
  writeValue(tree, node, scratch);
  if (scratch.length !== expected.length) return false;
  for (let index = 0; index < expected.length; index++) if (scratch.bytes[index] !== expected[index]) return false;
  return true;
}

function writeDeclaredAttribute(tree: Tree, node: number, out: ByteBuffer): void {
  const { nodes, doctype } = tree;
  const rule = doctype.ruleFor(tree.shapeOf(tree.parentOf(node)).name, tree.shapeOf(node).name);
  const written =
    nodes[node + Field.Form] === Form.Defaulted
      ? Buffer.from(rule?.default ?? '')
      : tree.bytes.subarray(nodes[node + Field.ValueStart], nodes[node + Field.ValueEnd]);
  const start = out.length;
  decode(written, viewOf(written), 0, written.length, COPIED_IN_ATTRIBUTE, doctype, out);
  if (!rule?.tokenized) return;
  const tokens = out.bytes.toString('utf8', start, out.length).split(' ');
  out.length = start;
  out.text(tokens.filter(Boolean).join(' '));
}

/** Expands references, normalises line ends and drops markup. The scanner has checked the input. */
function decode(
  bytes: Buffer,
  view: DataView,
  start: number,
  end: number,
  copied: Uint8Array,
  doctype: Doctype,
  out: ByteBuffer,
): void {
  // Decoding never makes text longer, except for DTD entities, which reserve their own space.
  out.reserve(end - start);
  let { bytes: target, view: targetView } = out;
  let to = out.length;
  let at = start;
  while (at < end) {
    for (; at + 4 < end; at += 4, to += 4) {
      const word = view.getInt32(at, true);
      if ((copied[word & 0xffff] & copied[word >>> 16]) !== 2) break;
      targetView.setInt32(to, word, true);
    }
    while (at < end && copied[bytes[at]] !== 0) target[to++] = bytes[at++];
    if (at === end) break;
    const byte = bytes[at];
    if (byte === Byte.Ampersand) {
      const character = characterReference(bytes, at);
      if (character === NOT_A_CHARACTER) {
        out.length = to;
        at = writeEntity(bytes, at, copied, doctype, out);
        out.reserve(end - at);
        ({ bytes: target, view: targetView } = out);
        to = out.length;
      } else {
        to = writeCharacter(character >> 8, target, to);
        at += character & 0xff;
      }
    } else if (byte !== Byte.Less) {
      target[to++] = copied === COPIED_IN_TEXT ? Byte.LineFeed : Byte.Space;
      at += byte === Byte.Return && bytes[at + 1] === Byte.LineFeed ? 2 : 1;
    } else if (startsWith(bytes, at, '<![CDATA[')) {
      const stop = endOfSection(bytes, at) - 3;
      for (at += 9; at < stop; at++) {
        if (bytes[at] !== Byte.Return) target[to++] = bytes[at];
        else if (bytes[at + 1] !== Byte.LineFeed) target[to++] = Byte.LineFeed;
      }
      at += 3;
    } else {
      const kind = bytes[at + 1];
      at = kind === Byte.Bang || kind === Byte.Question ? endOfSection(bytes, at) : endOfStartTag(bytes, at);
    }
  }
  out.length = to;
}

function writeEntity(bytes: Buffer, start: number, copied: Uint8Array, doctype: Doctype, out: ByteBuffer): number {
  const nameEnd = endOfName(bytes, start + 1);
  const entity = doctype.entity(bytes.toString('utf8', start + 1, nameEnd));
  // A CR in an entity came from a character reference, so it must not be normalised as a line end.
  const text = entity.xml.includes('\r')
    ? Buffer.from(entity.xml.replaceAll('\r', copied === COPIED_IN_TEXT ? '&#13;' : ' '))
    : entity.bytes;
  decode(text, viewOf(text), 0, text.length, copied, doctype, out);
  return nameEnd + 1;
}

function writeCharacter(code: number, target: Buffer, at: number): number {
  // Only an attribute default gets here unchecked.
  if (!isXmlCharacter(code)) throw new RecordError('The DTD gives a default with a character that XML forbids.');
  if (code >= 0x80) return at + target.write(String.fromCodePoint(code), at);
  target[at] = code;
  return at + 1;
}
