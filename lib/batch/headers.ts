import type { Feed } from '../feed/feed.ts';
import { looksInside } from '../path/path.ts';
import { elementMatches, isAt, type Selector } from '../path/select.ts';
import { Field } from '../wasm/layout.ts';
import { UnreadableColumnError } from './header-guard.ts';
import { type HeaderRead, headerReads, type KeepRule, keepRulesOf } from './header-reads.ts';

/** A keep rule whose first steps have matched the open elements. */
interface PartialMatch {
  rule: KeepRule;
  /** The step to try on the children. */
  step: number;
  /** The depth of the element that it started from. */
  anchor: number;
}

interface CheckedRead extends HeaderRead {
  /**
   * True for the first part of a read, up to a predicate on content. If that part matches an element that contains
   * records, the read may depend on them. The full read cannot show this, because records are not in the tree.
   */
  isPrefix?: boolean;
}

/** The state for one open element. */
interface Level {
  node: number;
  partialMatches: PartialMatch[];
  /** Keep the element until the ancestor at this depth closes. */
  neededBy: number;
  /** The same, for the element's content. */
  contentNeededBy: number;
  /** For each read that starts here: the offsets of its matches when the first record that uses it was cut. */
  firstMatches: Map<HeaderRead, Set<number>> | undefined;
}

const NOT_NEEDED = Number.POSITIVE_INFINITY;

function predicatePrefixesOf(read: HeaderRead): CheckedRead[] {
  return read.steps.flatMap((step, index) =>
    looksInside(step) ? [{ ...read, steps: read.steps.slice(0, index + 1), isPrefix: true }] : [],
  );
}

/**
 * Decides which elements outside the records to keep for columns to read. Fails the load if such an element comes after
 * a record that needed it.
 */
export class Headers {
  private readonly reads: CheckedRead[];
  private readonly rules: KeepRule[];
  private readonly levels: Level[] = [];
  private readonly recordAncestors = new Set<number>();
  private readonly lines = new Map<number, number>();

  constructor(
    feed: Feed,
    private readonly selector: Selector,
  ) {
    const reads = headerReads(feed);
    this.reads = [...reads, ...reads.flatMap(predicatePrefixesOf)];
    this.rules = keepRulesOf(feed, reads);
  }

  startDocument(): void {
    this.recordAncestors.clear();
    this.lines.clear();
    this.levels.length = 0;
    this.levels.push({
      node: 0,
      partialMatches: this.startingAt(0),
      neededBy: NOT_NEEDED,
      contentNeededBy: NOT_NEEDED,
      firstMatches: undefined,
    });
  }

  get keepsContent(): boolean {
    return this.levels[this.levels.length - 1].contentNeededBy !== NOT_NEEDED;
  }

  open(node: number, line: number): void {
    const parent = this.levels[this.levels.length - 1];
    const { contentNeededBy } = parent;
    const level: Level = {
      node,
      partialMatches: [],
      neededBy: contentNeededBy,
      contentNeededBy,
      firstMatches: undefined,
    };
    const track = (match: PartialMatch): void => {
      // Keep only the first duplicate. It has the outermost anchor, so it keeps the element longest.
      if (!level.partialMatches.some(({ rule, step }) => rule === match.rule && step === match.step))
        level.partialMatches.push(match);
    };
    for (const match of parent.partialMatches) {
      const { rule, step, anchor } = match;
      if (rule.steps[step].deep) track(match);
      if (!elementMatches(this.selector.tree, node, rule.steps[step])) continue;
      if (step + 1 < rule.steps.length) track({ rule, step: step + 1, anchor });
      else {
        level.neededBy = Math.min(level.neededBy, anchor);
        if (rule.withContent) level.contentNeededBy = Math.min(level.contentNeededBy, anchor);
      }
    }
    for (const match of this.startingAt(this.levels.length)) track(match);
    this.levels.push(level);
    this.recordAncestors.delete(node);
    if (this.reads.length > 0) this.lines.set(node, line);
  }

  /** Notes that a record, a child of the innermost open element, has been cut with the headers seen so far. */
  noteRecord(): void {
    for (const { node } of this.levels) this.recordAncestors.add(node);
    for (const read of this.reads) {
      const level = this.levels[read.levels === null ? 0 : this.levels.length - read.levels];
      if (!level || (read.start && !isAt(this.selector.tree, level.node, read.start))) continue;
      level.firstMatches ??= new Map();
      if (!level.firstMatches.has(read)) level.firstMatches.set(read, new Set(this.matches(read, level.node).keys()));
    }
  }

  /** Closes the innermost element, or the document at the end. Returns whether the element must stay in the tree. */
  close(): boolean {
    const { node, neededBy, firstMatches } = this.levels.pop() as Level;
    for (const [read, first] of firstMatches ?? []) this.checkNoLateHeader(read, node, first);
    const parent = this.levels.at(-1);
    if (!parent || neededBy >= this.levels.length) return false;
    parent.neededBy = Math.min(parent.neededBy, neededBy);
    return true;
  }

  private startingAt(anchor: number): PartialMatch[] {
    return this.rules.filter(({ depth }) => (depth ?? anchor) === anchor).map((rule) => ({ rule, step: 0, anchor }));
  }

  /** The matching nodes, keyed by byte offset, because a text node gets a new number each time that it is selected. */
  private matches({ steps, isPrefix }: CheckedRead, anchor: number): Map<number, number> {
    const { selector } = this;
    const count = selector.select([{ absolute: false, steps }], anchor);
    const nodes = selector.found.slice(0, count).filter((node) => !isPrefix || this.recordAncestors.has(node));
    return new Map(nodes.map((node) => [selector.tree.nodes[node + Field.Start], node]));
  }

  private checkNoLateHeader(read: HeaderRead, anchor: number, first: Set<number>): void {
    const { selector } = this;
    const { tree } = selector;
    const matches = this.matches(read, anchor);
    const [, node] = [...matches].find(([offset]) => !first.has(offset)) ?? [];
    if (node === undefined && matches.size === first.size) return;
    const late = node ?? anchor;
    const line = this.lines.get(selector.isElement(late) ? late : tree.parentOf(late)) ?? 1;
    throw new UnreadableColumnError(
      read.column,
      `The column ${read.column} reads ${tree.shapes.pathOf(tree.shapeOf(late)) || '/'} on line ${line}, which is known only after ` +
        'records that needed it. Point `records` at an element that holds both, or make the path match only what comes before.',
    );
  }
}
