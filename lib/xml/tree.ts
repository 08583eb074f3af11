import { Byte } from './bytes.ts';
import type { Doctype } from './doctype.ts';
import { type Shape, Shapes } from './shapes.ts';

/** A node is the offset of its fields in `Tree.nodes`. An element is followed by its attributes, then its children. */
export const enum Field {
  Shape,
  /** The hash of the local name. It rules out most names without reading the shape. */
  LocalHash,
  Parent,
  /** The next element in document order, which is the first child if it comes before `After`. */
  Next,
  /** The first node past the element's descendants. */
  After,
  /** Offsets in `Tree.bytes`: of the tag or name, and of the content or value. */
  Start,
  ValueStart,
  ValueEnd,
  Form,
  /** The innermost namespace binding in scope. */
  Scope,
  Width,
}

/** What must be done to a node's bytes to get its value. */
export const enum Form {
  Literal,
  EscapedText,
  EscapedAttribute,
  /** The DTD supplies the value. */
  Defaulted,
}

export const DOCUMENT = 0;
/** The `After` of an element whose end tag has not come. */
export const STILL_OPEN = 2 ** 30 - 1;

export interface Binding {
  prefix: string;
  uri: string;
  outer: number;
}

export interface Mark {
  end: number;
  open: number;
  depth: number;
  bindings: number;
}

export const XML_NAMESPACE = 'http://www.w3.org/XML/1998/namespace';

/**
 * A parsed XML tree, stored as offsets into the UTF-8 bytes. It allocates nothing for a node, and is reused for each
 * record.
 */
export class Tree {
  bytes: Buffer = Buffer.alloc(0);
  /** A view of the bytes that were last scanned. */
  view: DataView = new DataView(new ArrayBuffer(0));
  nodes = new Int32Array(1024 * Field.Width);
  /** The first free node. */
  end: number = Field.Width;
  /** The innermost element that is still open, and how many are. */
  open = DOCUMENT;
  depth = 0;
  readonly shapes = new Shapes();
  readonly bindings: Binding[] = [{ prefix: 'xml', uri: XML_NAMESPACE, outer: -1 }];
  private readonly empty = this.mark();

  constructor(public doctype: Doctype) {
    this.nodes[Field.Next] = Field.Width;
    this.nodes[Field.After] = STILL_OPEN;
  }

  mark(): Mark {
    return { end: this.end, open: this.open, depth: this.depth, bindings: this.bindings.length };
  }

  /** Forgets what was scanned since the mark. */
  reset(mark: Mark = this.empty): void {
    this.end = mark.end;
    this.open = mark.open;
    this.depth = mark.depth;
    if (this.bindings.length !== mark.bindings) this.bindings.length = mark.bindings;
  }

  grow(): void {
    const larger = new Int32Array(this.nodes.length * 2);
    larger.set(this.nodes);
    this.nodes = larger;
  }

  shapeOf(node: number): Shape {
    return this.shapes.all[this.nodes[node + Field.Shape]];
  }

  parentOf(node: number): number {
    return this.nodes[node + Field.Parent];
  }

  /** The ancestor `levels` levels up, or -1 if that is above the document. */
  ancestorOf(node: number, levels: number): number {
    let ancestor = node;
    for (let level = levels; level > 0 && ancestor >= 0; level--) {
      ancestor = ancestor === DOCUMENT ? -1 : this.nodes[ancestor + Field.Parent];
    }
    return ancestor;
  }

  after(element: number): number {
    return Math.min(this.nodes[element + Field.After], this.end);
  }

  /** The offset just past a closed element's last byte. */
  endOffset(element: number): number {
    let at = this.nodes[element + Field.ValueEnd];
    while (this.bytes[at] !== Byte.Greater) at++;
    return at + 1;
  }

  /** The URI that a prefix has at an element, or undefined if it is not declared. */
  resolve(element: number, prefix: string): string | undefined {
    for (let scope = this.nodes[element + Field.Scope]; scope >= 0; scope = this.bindings[scope].outer) {
      if (this.bindings[scope].prefix === prefix) return this.bindings[scope].uri;
    }
    return prefix === '' ? '' : undefined;
  }

  namespaceOf(node: number): string | undefined {
    const { isAttribute, prefix } = this.shapeOf(node);
    if (!isAttribute) return this.resolve(node, prefix);
    return prefix === '' ? '' : this.resolve(this.parentOf(node), prefix);
  }
}
