import { LoadError } from '../errors.ts';
import type { Feed } from '../feed/feed.ts';
import { parseElementPath } from '../path/parse.ts';
import type { Step } from '../path/path.ts';
import type { Selector } from '../path/select.ts';
import { quote } from '../text.ts';
import { DOCUMENT } from '../xml/tree.ts';
import { type Batch, Slot } from './batch.ts';
import { fixedDepth, type HeaderRead, headerReads } from './header-reads.ts';

/**
 * Fails the load if a column's path goes up out of its record and could then match inside another record. A loader sees
 * one record at a time, so the value would be wrong. Every record is checked, even one with no rows for that column.
 */
export class HeaderGuard {
  private readonly reads: HeaderRead[];
  private readonly isDepthFixed: boolean;
  /** The element names in the reads' steps. null means any name. */
  private readonly names: Set<string | null>;
  private checkedBatch: Batch | undefined;
  private checkedContext = -1;

  constructor(
    feed: Feed,
    private readonly selector: Selector,
  ) {
    this.reads = headerReads(feed);
    this.isDepthFixed = fixedDepth(parseElementPath(feed.records, feed.namespaces)) !== null;
    this.names = new Set(this.reads.flatMap(({ steps }) => namesIn(steps)));
  }

  /** Checks the selector's record, which is the batch's record at `index`. */
  check(batch: Batch, index: number): void {
    if (this.reads.length === 0) return;
    const { selector, names } = this;
    const context = batch.records[index * batch.width + Slot.ContextStart];
    const mayEnter = names.has(null) || names.has(selector.tree.shapeOf(selector.record).local);
    if (!mayEnter && batch === this.checkedBatch && context === this.checkedContext) return;
    for (const read of this.reads) {
      for (let anchor = selector.record, levels = 1; anchor !== DOCUMENT; levels++) {
        anchor = selector.tree.parentOf(anchor);
        const isStart = read.levels === null ? anchor === DOCUMENT : !this.isDepthFixed || levels === read.levels;
        if (isStart) this.follow(read, anchor);
      }
    }
    this.checkedBatch = batch;
    this.checkedContext = context;
  }

  private follow({ column, path, steps, isValue }: HeaderRead, anchor: number): void {
    const { selector } = this;
    const count = selector.select([{ absolute: false, steps }], anchor);
    const holdsRecord = isValue && selector.found.some((node, index) => index < count && selector.isOpen(node));
    if (holdsRecord || selector.readsOtherRecords) throw reachesOtherRecords(column, path);
  }
}

export function reachesOtherRecords(column: string, path: string): LoadError {
  return new LoadError(
    `The path ${quote(path)} of ${column} reaches into other records. A column can read its own record, ` +
      'by a relative path such as a/b or .//b, the attributes of its ancestors, and header elements.',
  );
}

function namesIn(steps: Step[]): (string | null)[] {
  return steps.flatMap(({ axis, deep, local, predicates }) => [
    ...(deep ? [null] : axis === 'child' ? [local] : []),
    ...predicates.flatMap((predicate) => (predicate.kind === 'match' ? namesIn(predicate.steps) : [])),
  ]);
}
