import { isName } from './bytes.ts';

/** How the feed has used the nodes of a shape. The warning about unread paths is based on this. */
export const enum Use {
  None,
  /** A path selected the node but did not read its text, as `rows` and `count()` do. */
  Visited,
  /** The node was read with everything in it. */
  Read,
}

/**
 * One distinct path from the root, such as /a/b/@c. Every node points to its shape, so names are decoded and checked
 * once for each path and not once for each node.
 */
export class Shape {
  readonly name: string;
  readonly prefix: string;
  readonly local: string;
  readonly localHash: number;
  readonly length: number;
  /** The name's bytes, to compare four at a time. */
  private readonly words: Int32Array;
  /** For a namespace declaration, the prefix that it binds. */
  readonly declares: string | undefined;
  use: Use = Use.None;
  hasText = false;
  /** For an attribute: the number of the last tag that had it. This detects a duplicate attribute in constant time. */
  lastTag = -1;
  /** The next shape in the same hash slot. */
  next: Shape | undefined = undefined;

  constructor(
    readonly id: number,
    readonly parent: number,
    readonly isAttribute: boolean,
    readonly bytes: Buffer,
    readonly hash: number,
  ) {
    this.name = intern(bytes.toString());
    const colon = this.name.indexOf(':');
    this.prefix = intern(colon < 0 ? '' : this.name.slice(0, colon));
    this.local = intern(this.name.slice(colon + 1));
    this.localHash = hashOf(this.local);
    this.length = bytes.length;
    this.words = wordsOf(bytes);
    const isDeclaration = isAttribute && (this.prefix === 'xmlns' || this.name === 'xmlns');
    this.declares = isDeclaration ? this.prefix && this.local : undefined;
  }

  /** Whether the text at an offset starts with this name. It must have that many bytes. */
  isAt(text: DataView, start: number): boolean {
    const { length, words } = this;
    if (length < 4) {
      let hash = 0;
      for (let at = start; at < start + length; at++) hash = mixHash(hash, text.getUint8(at));
      return hash === this.hash;
    }
    return hasWords(text, start, length, words);
  }
}

/** The last word overlaps the one before it, so that none reads past the text. */
function wordsOf(bytes: Buffer): Int32Array {
  const wordAt = (_: unknown, index: number): number => bytes.readInt32LE(Math.min(4 * index, bytes.length - 4));
  return Int32Array.from({ length: bytes.length < 4 ? 0 : Math.ceil(bytes.length / 4) }, wordAt);
}

function hasWords(text: DataView, start: number, length: number, words: Int32Array): boolean {
  const last = length - 4;
  let word = 0;
  for (let offset = 0; offset < last; offset += 4)
    if (text.getInt32(start + offset, true) !== words[word++]) return false;
  return text.getInt32(start + last, true) === words[word];
}

/** Interns a string by using it as a property key. V8 then compares it by address, which is faster. */
export function intern(text: string): string {
  return Object.keys({ [text]: true })[0];
}

/** No two names of up to three bytes have the same hash, and every hash is a small integer to V8. */
export function mixHash(hash: number, byte: number): number {
  return (Math.imul(hash, 257) + byte) & 0x3fffffff;
}

export function hashOf(name: string): number {
  return Buffer.from(name).reduce(mixHash, 0);
}

/** The size of the hash table. It is small because each entry of an archive allocates a new table. */
const SLOTS = 1 << 13;

/** A hash table of all the shapes seen so far. */
export class Shapes {
  /** By id. Shape 0 is the document. */
  readonly all: Shape[] = [new Shape(0, 0, false, Buffer.alloc(0), 0)];
  private readonly slots = new Array<Shape | undefined>(SLOTS).fill(undefined);

  /** `hash` is the name's bytes folded by `mixHash`, from 0. Returns undefined if they are not a valid name. */
  find(
    parent: number,
    isAttribute: boolean,
    text: DataView,
    start: number,
    end: number,
    hash: number,
  ): Shape | undefined {
    const length = end - start;
    for (let shape = this.slots[slotOf(parent, hash)]; shape !== undefined; shape = shape.next) {
      if (
        shape.hash !== hash ||
        shape.parent !== parent ||
        shape.length !== length ||
        shape.isAttribute !== isAttribute
      )
        continue;
      if (length < 4 || shape.isAt(text, start)) return shape;
    }
    return this.add(
      parent,
      isAttribute,
      Buffer.from(new Uint8Array(text.buffer, text.byteOffset + start, length)),
      hash,
    );
  }

  private add(parent: number, isAttribute: boolean, name: Buffer, hash: number): Shape | undefined {
    if (!isName(name.toString())) return undefined;
    const shape = new Shape(this.all.length, parent, isAttribute, name, hash);
    const slot = slotOf(parent, hash);
    shape.next = this.slots[slot];
    this.slots[slot] = shape;
    this.all.push(shape);
    return shape;
  }

  /** Forgets all but the first `count` shapes. No node may still point to the others. */
  truncate(count: number): void {
    for (const shape of this.all.splice(count).reverse()) this.slots[slotOf(shape.parent, shape.hash)] = shape.next;
  }

  pathOf(shape: Shape): string {
    if (shape.id === 0) return '';
    return `${this.pathOf(this.all[shape.parent])}/${shape.isAttribute ? '@' : ''}${shape.name}`;
  }
}

function slotOf(parent: number, hash: number): number {
  return (hash + Math.imul(parent, 40503)) & (SLOTS - 1);
}
