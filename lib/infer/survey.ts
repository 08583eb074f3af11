// The second pass of inference: reads every record as a load would, and collects statistics for each path.

import { recordCount, Slot, type Totals } from '../batch/batch.ts';
import { Split } from '../batch/split.ts';
import { RecordError } from '../errors.ts';
import type { Feed } from '../feed/feed.ts';
import { RecordScanner } from '../rows/record-scanner.ts';
import { type Reject, rejectOf } from '../rows/reject.ts';
import type { Source } from '../source/source.ts';
import { Byte, Field, Node } from '../wasm/layout.ts';
import { isSpace, startsWith } from '../xml/bytes.ts';
import { SCHEMA_INSTANCE } from '../xml/scopes.ts';
import type { Tree } from '../xml/tree.ts';
import type { StepNamer, XmlName } from './steps.ts';
import { TypeGuess } from './type-guess.ts';

/** Statistics for all the elements with the same path. */
export class ElementStats {
  count = 0;
  repeats = false;
  /** It has mixed content: text beside child elements. */
  isMixed = false;
  /** It is too deep, or has too many different names in it, to become columns. */
  isIrregular = false;
  readonly text = new TypeGuess();
  readonly attributes = new Map<string, TypeGuess>();
  readonly children = new Map<string, ElementStats>();
  lastParent = -1;
}

export interface Survey {
  /** For each container: its children in the order of their first appearance, and its own and its ancestors' attributes. */
  containers: Map<string, ElementStats>;
  unreadable: number;
  firstUnreadable: Reject | undefined;
  totals: Totals;
}

const MAX_DEPTH = 10;
const MAX_NAMES = 300;

export async function survey(
  source: Source,
  feed: Feed,
  containers: string[],
  steps: StepNamer,
  signal?: AbortSignal,
): Promise<Survey> {
  const scanner = new RecordScanner(feed);
  const walker = new Walker(scanner.tree, steps);
  const statsByPath = new Map(containers.map((path) => [path, new ElementStats()]));
  let [unreadable, firstUnreadable]: [number, Reject | undefined] = [0, undefined];

  const split = new Split(source, feed, { onChunk: () => signal?.throwIfAborted() });
  for await (const batch of split) {
    scanner.open(batch);
    let [container, contextStart]: [ElementStats | undefined, number] = [undefined, 0];
    for (let index = 0; index < recordCount(batch); index++) {
      try {
        const record = scanner.scan(index);
        const start = batch.records[index * batch.width + Slot.ContextStart];
        if (!container || start !== contextStart) {
          [container, contextStart] = [statsByPath.get(walker.containerOf(record, containers)) as ElementStats, start];
          walker.visitAncestors(container, record);
        }
        walker.visitChild(container, record, 0, 0);
      } catch (error) {
        if (!(error instanceof RecordError)) throw error;
        unreadable++;
        firstUnreadable ??= rejectOf(batch, index, { reason: error.message });
      }
    }
  }
  return { containers: statsByPath, unreadable, firstUnreadable, totals: split.totals() };
}

class Walker {
  private visits = 0;

  constructor(
    private readonly tree: Tree,
    private readonly steps: StepNamer,
  ) {}

  containerOf(record: number, containers: string[]): string {
    const ancestors: string[] = [];
    for (let node = this.tree.parentOf(record); node !== Node.Document; node = this.tree.parentOf(node))
      ancestors.unshift(this.stepOf(node));
    const matches = (path: string): boolean => {
      const steps = path.split('/').slice(1);
      return (
        steps.length === ancestors.length && steps.every((step, index) => step === '*' || step === ancestors[index])
      );
    };
    return containers.find(matches) ?? containers[0];
  }

  /**
   * Collects the ancestors' attributes. The root's are skipped unless it is the parent, since they describe the file.
   */
  visitAncestors(container: ElementStats, record: number): void {
    const { tree } = this;
    for (
      let node = tree.parentOf(record), up = '../';
      node !== Node.Document;
      node = tree.parentOf(node), up += '../'
    ) {
      if (up === '../' || tree.parentOf(node) !== Node.Document) this.visitAttributes(container, node, up);
    }
  }

  private visitAttributes(stats: ElementStats, element: number, pathToElement = ''): void {
    const { tree } = this;
    for (
      let attribute = element + Field.Width;
      attribute < tree.nodes[element + Field.Next];
      attribute += Field.Width
    ) {
      const name = this.nameOf(attribute);
      if (pathToElement !== '' && name.uri === SCHEMA_INSTANCE) continue;
      const guess = this.entryOf(
        stats,
        stats.attributes,
        pathToElement + this.steps.attribute(name),
        () => new TypeGuess(),
      );
      if (guess && !guess.isTextOnly) guess.add(tree.values.textOf(attribute));
    }
  }

  visitChild(parent: ElementStats, element: number, parentVisit: number, depth: number): void {
    const stats = this.entryOf(parent, parent.children, this.stepOf(element), () => new ElementStats());
    if (!stats) return;
    stats.count++;
    stats.repeats ||= stats.lastParent === parentVisit;
    stats.lastParent = parentVisit;

    const { tree } = this;
    const firstChild = tree.nodes[element + Field.Next];
    const end = tree.after(element);
    this.visitAttributes(stats, element);
    if (firstChild === end) {
      if (!stats.text.isTextOnly) stats.text.add(tree.values.textOf(element));
      return;
    }
    stats.isIrregular ||= depth === MAX_DEPTH;
    const visit = ++this.visits;
    let textStart = tree.nodes[element + Field.ValueStart];
    for (let child = firstChild; child < end && !stats.isIrregular; child = tree.after(child)) {
      stats.isMixed ||= hasText(tree.bytes, textStart, tree.nodes[child + Field.Start]);
      this.visitChild(stats, child, visit, depth + 1);
      textStart = tree.endOffset(child);
    }
    stats.isMixed ||= !stats.isIrregular && hasText(tree.bytes, textStart, tree.nodes[element + Field.ValueEnd]);
  }

  private entryOf<T>(owner: ElementStats, entries: Map<string, T>, step: string, create: () => T): T | undefined {
    if (!entries.has(step)) {
      if (entries.size < MAX_NAMES) entries.set(step, create());
      else owner.isIrregular = true;
    }
    return entries.get(step);
  }

  private stepOf(element: number): string {
    const parent = this.tree.parentOf(element);
    return this.steps.element(
      this.nameOf(element),
      parent === Node.Document ? undefined : this.tree.namespaceOf(parent),
    );
  }

  private nameOf(node: number): XmlName {
    const { prefix, local } = this.tree.shapeOf(node);
    return { prefix, local, uri: (prefix && this.tree.namespaceOf(node)) ?? '' };
  }
}

function hasText(bytes: Buffer, start: number, end: number): boolean {
  let at = start;
  while (at < end && isSpace(bytes[at])) at++;
  if (at === end || bytes[at] !== Byte.Less || startsWith(bytes, at, '<![')) return at < end;
  return (
    bytes
      .toString('utf8', at, end)
      .replace(/<!--.*?-->|<\?.*?\?>/gs, '')
      .trim() !== ''
  );
}
