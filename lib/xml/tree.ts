import { WasmBuffer } from '../wasm/buffer.ts';
import type { Address } from '../wasm/engine.ts';
import { Engine } from '../wasm/engine.ts';
import { Byte, Field, Form, Node, ReadState, State } from '../wasm/layout.ts';
import { Doctype, NO_DECLARATIONS } from './doctype.ts';
import { type Namespaces, Scopes } from './scopes.ts';
import { type Shape, Shapes } from './shapes.ts';

export interface Mark {
  end: number;
  open: number;
  depth: number;
}

const EMPTY: Mark = { end: Field.Width, open: Node.Document, depth: 0 };

/**
 * A parsed XML tree, stored as offsets into the UTF-8 bytes. It allocates nothing for a node, and is reused for each
 * record. It lives in an engine's memory, so `bytes` and `nodes` are replaced whenever that grows.
 */
export class Tree {
  readonly engine = new Engine();
  /** The XML. `bytes` is a view of it. */
  readonly input = new WasmBuffer(this.engine, this.engine.exports.inputBuffer());
  bytes: Buffer = Buffer.alloc(0);
  nodes: Int32Array = new Int32Array();
  state: Int32Array = new Int32Array();
  readonly shapes = new Shapes(this.engine);
  readonly scopes: Scopes;
  readonly values = new Values(this);
  private currentDoctype = new Doctype(NO_DECLARATIONS, 0);

  constructor(namespaces: Namespaces = {}) {
    const { engine, input } = this;
    const nodes = new WasmBuffer(engine, engine.exports.nodesBuffer());
    const state = engine.exports.stateAddress();
    const refresh = (): void => {
      this.bytes = input.contents(0, input.capacity);
      this.nodes = new Int32Array(engine.bytes.buffer, nodes.start, nodes.capacity / 4);
      this.state = new Int32Array(engine.bytes.buffer, state, State.Width);
    };
    engine.onMoved.push(refresh);
    engine.exports.makeRoom(Node.Document, 0);
    refresh();
    this.scopes = new Scopes(namespaces);
    this.state[State.HasAliases] = Number(this.scopes.hasAliases);
    this.nodes[Field.Next] = Field.Width;
    this.nodes[Field.After] = Node.StillOpen;
    this.reset();
  }

  get doctype(): Doctype {
    return this.currentDoctype;
  }

  set doctype(doctype: Doctype) {
    this.currentDoctype = doctype;
    this.state[State.HasAttributeRules] = Number(doctype.hasAttributeRules);
  }

  /** The first free node. */
  get end(): number {
    return this.state[State.End];
  }

  /** The innermost element that is still open. */
  get open(): number {
    return this.state[State.Open];
  }

  mark(): Mark {
    return { end: this.end, open: this.open, depth: this.state[State.Depth] };
  }

  /** Forgets what was scanned since the mark. */
  reset({ end, open, depth }: Mark = EMPTY): void {
    const { state } = this;
    state[State.End] = end;
    state[State.Open] = open;
    state[State.Depth] = depth;
  }

  shapeOf(node: number): Shape {
    return this.shapes.all[this.nodes[node + Field.Shape]];
  }

  /** Notes how the feed has used a node, for the warning about unread paths. */
  markAs(node: number, state: ReadState): void {
    this.engine.exports.markShape(this.nodes[node + Field.Shape], state);
  }

  /** For a tool that is given the whole element, and may read any part of it. */
  markAllAsRead(element: number): void {
    for (let node = element; node < this.after(element); node += Field.Width) this.markAs(node, ReadState.Read);
  }

  parentOf(node: number): number {
    return this.nodes[node + Field.Parent];
  }

  /** The ancestor `levels` levels up, or -1 if that is above the document. */
  ancestorOf(node: number, levels: number): number {
    let ancestor = node;
    for (let level = levels; level > 0 && ancestor >= 0; level--) {
      ancestor = ancestor === Node.Document ? -1 : this.nodes[ancestor + Field.Parent];
    }
    return ancestor;
  }

  after(element: number): number {
    return Math.min(this.nodes[element + Field.After], this.end);
  }

  /** The next or the previous element with the same parent, or -1. */
  siblingOf(element: number, isForward: boolean): number {
    const parent = this.parentOf(element);
    if (isForward) return this.after(element) < this.after(parent) ? this.after(element) : -1;
    if (element === this.nodes[parent + Field.Next]) return -1;
    // The node just before it is the last of the previous sibling's.
    let previous = element - Field.Width;
    while (this.parentOf(previous) !== parent) previous = this.parentOf(previous);
    return previous;
  }

  /** The offset just past a closed element's last byte. */
  endOffset(element: number): number {
    let at = this.nodes[element + Field.ValueEnd];
    while (this.bytes[at] !== Byte.Greater) at++;
    return at + 1;
  }

  /** The offset just past the comment, CDATA section or processing instruction that starts at an offset. */
  endOfSection(offset: number): number {
    const { start, length } = this.input;
    return this.engine.exports.endOfSection(start + offset, start + length) - start;
  }

  namespaceOf(node: number): string {
    return this.scopes.uris[this.nodes[node + Field.Namespace]];
  }

  linesBetween(from: number, to: number): number {
    const { start, length } = this.input;
    const end = start + Math.min(to, length);
    return this.engine.exports.countLineEnds(start + from, end, end);
  }
}

/** Reads the text of a tree's elements and attributes. For an element, that is all the text inside it. */
class Values {
  private readonly decoded: WasmBuffer;
  /** A stack of texts from the DTD, which are decoded like the document's own. */
  private readonly fromDtd: WasmBuffer;

  constructor(private readonly tree: Tree) {
    const { engine } = tree;
    this.decoded = new WasmBuffer(engine);
    this.fromDtd = new WasmBuffer(engine);
    engine.host.writeEntity = (out, name, length, inAttribute) => {
      const { xml } = tree.doctype.entity(engine.bytes.toString('utf8', name, name + length));
      // A CR in an entity came from a character reference, so it must not be normalised as a line end.
      this.decodeFromDtd(out, xml.replaceAll('\r', inAttribute ? ' ' : '&#13;'), inAttribute === 1);
    };
  }

  /** The text as UTF-8. It is a view, which is good until the tree is next used. */
  bytesOf(node: number): Buffer {
    const { nodes, input } = this.tree;
    if (nodes[node + Field.Form] === Form.Literal)
      return input.contents(nodes[node + Field.ValueStart], nodes[node + Field.ValueEnd]);
    this.decode(node);
    return this.decoded.contents();
  }

  textOf(node: number): string {
    const { bytes, nodes } = this.tree;
    if (nodes[node + Field.Form] !== Form.Literal) return this.bytesOf(node).toString();
    return bytes.toString('utf8', nodes[node + Field.ValueStart], nodes[node + Field.ValueEnd]);
  }

  /** An element's text, with the tags of the elements in it as they are written. */
  textWithTags(element: number): string {
    const { tree, decoded } = this;
    const copy = (start: number, end: number): string => tree.bytes.toString('utf8', start, end);
    const textOf = (start: number, end: number): string => {
      decoded.length = 0;
      tree.engine.exports.decode(decoded.address, tree.input.address, start, end, false);
      return decoded.contents().toString();
    };
    let [text, at] = ['', tree.nodes[element + Field.ValueStart]];
    for (let child = tree.nodes[element + Field.Next]; child < tree.after(element); child = tree.after(child)) {
      const start = tree.nodes[child + Field.Start];
      tree.markAllAsRead(child);
      text += textOf(at, start) + copy(start, tree.nodes[child + Field.ValueStart]) + this.textWithTags(child);
      at = tree.endOffset(child);
      text += copy(tree.nodes[child + Field.ValueEnd], at);
    }
    return text + textOf(at, tree.nodes[element + Field.ValueEnd]);
  }

  equals(node: number, expected: Buffer): boolean {
    const { bytes, nodes } = this.tree;
    if (nodes[node + Field.Form] !== Form.Literal) return expected.equals(this.bytesOf(node));
    const start = nodes[node + Field.ValueStart];
    if (nodes[node + Field.ValueEnd] - start !== expected.length) return false;
    for (let index = 0; index < expected.length; index++) if (bytes[start + index] !== expected[index]) return false;
    return true;
  }

  private decode(node: number): void {
    const { tree, decoded } = this;
    const { nodes, doctype, engine, input } = tree;
    const form: Form = nodes[node + Field.Form];
    const isAttribute = form === Form.EscapedAttribute || form === Form.Defaulted;
    const rule =
      isAttribute && doctype.hasAttributeRules
        ? doctype.ruleFor(tree.shapeOf(tree.parentOf(node)).name, tree.shapeOf(node).name)
        : undefined;
    decoded.length = 0;
    if (form === Form.Defaulted) this.decodeFromDtd(decoded.address, rule?.default ?? '', true);
    else
      engine.exports.decode(
        decoded.address,
        input.address,
        nodes[node + Field.ValueStart],
        nodes[node + Field.ValueEnd],
        isAttribute,
      );
    if (!rule?.tokenized) return;
    const tokens = decoded.contents().toString().split(' ');
    decoded.length = 0;
    decoded.appendText(tokens.filter(Boolean).join(' '));
  }

  private decodeFromDtd(out: Address, xml: string, inAttribute: boolean): void {
    const { fromDtd } = this;
    const start = fromDtd.length;
    fromDtd.appendText(xml);
    try {
      this.tree.engine.exports.decode(out, fromDtd.address, start, fromDtd.length, inAttribute);
    } finally {
      fromDtd.length = start;
    }
  }
}
