import { RecordError } from '../errors.ts';
import { Byte, State } from '../wasm/layout.ts';
import { endOfName, isName, isSpace, startsWith } from './bytes.ts';
import { errorFor } from './faults.ts';
import { htmlEntity } from './rewrite.ts';
import { TagFinisher } from './tags.ts';
import type { Tree } from './tree.ts';
import { malformed, XmlError } from './xml-error.ts';

const SHAPES_TO_KEEP = 20_000;
const SCOPES_TO_KEEP = 10_000;

/** Checks that the XML in a tree's input is well-formed, and indexes it. The loops are in assembly/engine/scanner.ts. */
export class Scanner {
  /** Bytes that the DTD has added since the caller last set this to 0. */
  expansion = 0;
  totalExpansion = 0;
  private end = 0;
  private readonly tags: TagFinisher;

  constructor(
    readonly tree: Tree,
    maxDepth: number,
  ) {
    const { host } = tree.engine;
    tree.state[State.MaxDepth] = maxDepth;
    tree.state[State.Predicts] = 1;
    this.tags = new TagFinisher(tree, (bytes, offset) => this.addExpansion(bytes, offset));
    host.checkEntity = (offset, inAttribute) => this.checkEntity(offset, inAttribute === 1);
    host.checkTarget = (offset) => this.checkTarget(offset);
    host.fail = (fault, offset, detail) => {
      throw errorFor(tree, fault, offset, detail, this.end);
    };
  }

  /** Starts a new index, with a context that has been checked before. */
  restart(contextStart: number, contextEnd: number): void {
    const { tree } = this;
    tree.reset();
    if (this.needsRestart()) {
      tree.shapes.truncate(SHAPES_TO_KEEP / 2);
      tree.scopes.clear();
    }
    this.expansion = Number.NEGATIVE_INFINITY;
    this.scan(contextStart, contextEnd);
  }

  /** Whether it has collected so many names or namespaces that the caller should `restart`, as when ids are used as names. */
  needsRestart(): boolean {
    const { shapes, scopes } = this.tree;
    return shapes.all.length > SHAPES_TO_KEEP || scopes.size + scopes.uris.length > SCOPES_TO_KEEP;
  }

  /** Scans exactly one whole element, and returns it. */
  element(start: number, end: number): number {
    const { tree } = this;
    const element = tree.end;
    const parent = tree.open;
    this.expansion = 0;
    const stop = this.scan(start, end, parent);
    if (tree.open !== parent) throw malformed(`<${tree.shapeOf(tree.open).name}> is not closed`, tree.bytes, end, end);
    if (stop !== end)
      throw malformed(
        'content follows the end of the record (for several documents, set `documents: many`)',
        tree.bytes,
        stop,
        end,
      );
    return element;
  }

  /** Scans whole tokens, and may leave elements open. Stops early after a tag if `until` is then the innermost of them. */
  scan(start: number, end: number, until = -1): number {
    this.end = end;
    this.tags.reset();
    return this.tree.engine.exports.scan(start, end, until);
  }

  private checkEntity(start: number, inAttribute: boolean): number {
    const { bytes, doctype } = this.tree;
    const { end } = this;
    const nameEnd = endOfName(bytes, start + 1);
    const name = bytes.toString('utf8', start + 1, nameEnd);
    if (nameEnd >= end || bytes[nameEnd] !== Byte.Semicolon || !isName(name)) {
      const { message } = malformed('"&" must be written &amp;', bytes, start, end);
      throw new XmlError(
        `${message} To read it as text, set \`repair: [ampersands]\` in the feed.`,
        start,
        'reference',
      );
    }
    if (!doctype.declares(name) && htmlEntity(name) !== undefined) {
      const remedy =
        "It is one of HTML's: set `repair: [entities]` in the feed, or name the file that declares it as `dtd`.";
      throw new XmlError(`The entity &${name}; is not defined. ${remedy}`, start, 'reference');
    }
    let hasMarkup: boolean;
    try {
      const entity = doctype.entity(name);
      hasMarkup = entity.hasMarkup;
      this.addExpansion(entity.size, start);
    } catch (error) {
      throw error instanceof RecordError ? new XmlError(error.message, start) : error;
    }
    if (!hasMarkup) return nameEnd + 1;
    if (inAttribute) throw malformed('an entity puts "<" in an attribute', bytes, start, end);
    throw new XmlError(`The entity &${name}; holds markup.`, start, 'markup entity');
  }

  private addExpansion(bytes: number, offset: number): void {
    const { doctype } = this.tree;
    this.expansion += bytes;
    this.totalExpansion += bytes;
    if (this.expansion > doctype.expansionLimit) throw new XmlError(doctype.tooLarge().message, offset);
  }

  private checkTarget(start: number): number {
    const { bytes } = this.tree;
    const targetEnd = endOfName(bytes, start + 2);
    const target = bytes.toString('utf8', start + 2, targetEnd);
    if (target.toLowerCase() === 'xml')
      throw malformed('an XML declaration inside the document', bytes, start, this.end);
    if (!isName(target) || !(isSpace(bytes[targetEnd]) || startsWith(bytes, targetEnd, '?>')))
      throw malformed('a processing instruction needs a name', bytes, start, this.end);
    return targetEnd;
  }
}
