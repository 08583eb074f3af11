import { LoadError } from '../errors.ts';
import type { Feed } from '../feed/feed.ts';
import { parseElementPath } from '../path/parse.ts';
import type { Step } from '../path/path.ts';
import { isAt, type Selector } from '../path/select.ts';
import { quote } from '../text.ts';
import { Field, Node } from '../wasm/layout.ts';
import { fixedDepth, type HeaderRead, headerReads, outerReads } from './header-reads.ts';

/**
 * Fails the load if a column's path goes up out of its record and could then match inside another record. A loader sees
 * one record at a time, so the value would be wrong. Every record is checked, even one with no rows for that column.
 */
export class HeaderGuard {
  private readonly reads: HeaderRead[];
  private readonly isDepthFixed: boolean;
  /** The element names in steps that follow //, which may match anywhere in a record. null means any name. */
  private readonly deepNames: Set<string | null>;
  private context = -1;
  /** The kinds of record, by shape and namespace, that no read has touched in this context. */
  private readonly untouched = new Set<number>();

  constructor(
    feed: Feed,
    private readonly selector: Selector,
  ) {
    this.reads = [...headerReads(feed), ...outerReads(feed)];
    this.isDepthFixed = fixedDepth(parseElementPath(feed.records, feed.namespaces)) !== null;
    this.deepNames = new Set(this.reads.flatMap(({ steps }) => deepNamesIn(steps)));
  }

  /** Checks the selector's record. Returns true if it cannot affect a path that leaves it. `context` numbers its context. */
  check(context: number): boolean {
    if (this.reads.length === 0) return true;
    const { selector, untouched } = this;
    const { nodes } = selector.tree;
    if (context !== this.context) untouched.clear();
    this.context = context;
    const kind = nodes[selector.record + Field.Namespace] * 2 ** 20 + nodes[selector.record + Field.Shape];
    const hasDeepName = this.hasDeepName();
    if (!hasDeepName && untouched.has(kind)) return true;
    selector.touchedRecord = false;
    for (const read of this.reads) {
      for (let anchor = selector.record, levels = 1; anchor !== Node.Document; levels++) {
        anchor = selector.tree.parentOf(anchor);
        if (this.startsAt(read, anchor, levels)) this.follow(read, anchor);
      }
    }
    if (hasDeepName || selector.touchedRecord) return false;
    untouched.add(kind);
    return true;
  }

  private startsAt(read: HeaderRead, anchor: number, levels: number): boolean {
    if (read.start) return isAt(this.selector.tree, anchor, read.start);
    return read.levels === null ? anchor === Node.Document : !this.isDepthFixed || levels === read.levels;
  }

  private hasDeepName(): boolean {
    const { deepNames, selector } = this;
    const { tree } = selector;
    if (deepNames.size === 0 || deepNames.has(null)) return deepNames.size > 0;
    for (let element = selector.record; element < tree.end; element = tree.nodes[element + Field.Next])
      if (deepNames.has(tree.shapeOf(element).local)) return true;
    return false;
  }

  private follow({ column, path, steps, isValue }: HeaderRead, anchor: number): void {
    const { selector } = this;
    const count = selector.select([{ absolute: false, steps }], anchor);
    const holdsRecord = isValue && selector.found.some((node, index) => index < count && selector.isOpen(node));
    if (holdsRecord || selector.readsOtherRecords) throw reachesOtherRecords(column, path);
  }
}

/** A column's path needs a part of this file that a loader cannot have. */
export class UnreadableColumnError extends LoadError {
  constructor(
    /** As `table.column`. */
    readonly column: string,
    message: string,
  ) {
    super(message);
  }
}

export function reachesOtherRecords(column: string, path: string): LoadError {
  return new UnreadableColumnError(
    column,
    `The path ${quote(path)} of ${column} reaches into other records. A column can read its own record, ` +
      'by a relative path such as a/b or .//b, the attributes of its ancestors, and header elements.',
  );
}

/** A predicate has no //, so it needs no look. */
function deepNamesIn(steps: Step[]): (string | null)[] {
  return steps.flatMap(({ axis, deep, local }) => (deep ? [axis === 'child' ? local : null] : []));
}
