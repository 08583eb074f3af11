// The second pass of inference: every record of the file, read as a load would read it.
import { recordCount, Slot, type Totals } from '../batch/batch.ts';
import { Split } from '../batch/split.ts';
import { RecordError } from '../errors.ts';
import type { Feed } from '../feed/feed.ts';
import { RecordScanner } from '../rows/record-scanner.ts';
import { type Reject, rejectOf } from '../rows/reject.ts';
import type { Source } from '../source/source.ts';
import { Byte, isSpace, startsWith } from '../xml/bytes.ts';
import { DOCUMENT, Field, type Tree } from '../xml/tree.ts';
import { stringValue } from '../xml/values.ts';
import type { Steps, XmlName } from './steps.ts';
import { TypeGuess } from './type-guess.ts';

/** What all the elements with one path have held. */
export class Kind {
  count = 0;
  repeats = false;
  /** Text stands beside child elements. */
  isMixed = false;
  /** It is too deep, or has too many different names in it, to become columns. */
  isIrregular = false;
  readonly text = new TypeGuess();
  readonly attributes = new Map<string, TypeGuess>();
  readonly children = new Map<string, Kind>();
  lastParent = -1;
}

export interface Survey {
  /** For each container: its children in the order of their first appearance, and its own and its ancestors' attributes. */
  containers: Map<string, Kind>;
  unreadable: number;
  firstUnreadable: Reject | undefined;
  totals: Totals;
}

const DEEPEST = 10;
const MAX_NAMES = 300;
const SCHEMA_INSTANCE = 'http://www.w3.org/2001/XMLSchema-instance';

export async function survey(
  source: Source,
  feed: Feed,
  containers: string[],
  steps: Steps,
  signal?: AbortSignal,
): Promise<Survey> {
  const scanner = new RecordScanner(feed);
  const walker = new Walker(scanner.tree, steps);
  const kinds = new Map(containers.map((path) => [path, new Kind()]));
  let [unreadable, firstUnreadable]: [number, Reject | undefined] = [0, undefined];

  const split = new Split(source, feed, { onChunk: () => signal?.throwIfAborted() });
  for await (const batch of split) {
    scanner.open(batch);
    let [container, contextStart]: [Kind | undefined, number] = [undefined, 0];
    for (let index = 0; index < recordCount(batch); index++) {
      try {
        const record = scanner.scan(index);
        const start = batch.records[index * batch.width + Slot.ContextStart];
        if (!container || start !== contextStart) {
          [container, contextStart] = [kinds.get(walker.containerOf(record, containers)) as Kind, start];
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
  return { containers: kinds, unreadable, firstUnreadable, totals: split.totals() };
}

class Walker {
  private visits = 0;

  constructor(
    private readonly tree: Tree,
    private readonly steps: Steps,
  ) {}

  containerOf(record: number, containers: string[]): string {
    const ancestors: string[] = [];
    for (let node = this.tree.parentOf(record); node !== DOCUMENT; node = this.tree.parentOf(node))
      ancestors.unshift(this.stepOf(node));
    const matches = (path: string): boolean => {
      const steps = path.split('/').slice(1);
      return (
        steps.length === ancestors.length && steps.every((step, index) => step === '*' || step === ancestors[index])
      );
    };
    return containers.find(matches) ?? containers[0];
  }

  /** Notes their attributes by their paths from the record. Those of a distant root describe only the file. */
  visitAncestors(container: Kind, record: number): void {
    const { tree } = this;
    for (let node = tree.parentOf(record), up = '../'; node !== DOCUMENT; node = tree.parentOf(node), up += '../') {
      if (up === '../' || tree.parentOf(node) !== DOCUMENT) this.visitAttributes(container, node, up);
    }
  }

  private visitAttributes(kind: Kind, element: number, pathToElement = ''): void {
    const { tree } = this;
    for (
      let attribute = element + Field.Width;
      attribute < tree.nodes[element + Field.Next];
      attribute += Field.Width
    ) {
      const name = this.nameOf(attribute);
      if (pathToElement !== '' && name.uri === SCHEMA_INSTANCE) continue;
      const guess = this.entryOf(
        kind,
        kind.attributes,
        pathToElement + this.steps.attribute(name),
        () => new TypeGuess(),
      );
      if (guess && !guess.isSettled) guess.see(stringValue(tree, attribute));
    }
  }

  visitChild(parent: Kind, element: number, parentVisit: number, depth: number): void {
    const kind = this.entryOf(parent, parent.children, this.stepOf(element), () => new Kind());
    if (!kind) return;
    kind.count++;
    kind.repeats ||= kind.lastParent === parentVisit;
    kind.lastParent = parentVisit;

    const { tree } = this;
    const firstChild = tree.nodes[element + Field.Next];
    const end = tree.after(element);
    this.visitAttributes(kind, element);
    if (firstChild === end) {
      if (!kind.text.isSettled) kind.text.see(stringValue(tree, element));
      return;
    }
    kind.isIrregular ||= depth === DEEPEST;
    const visit = ++this.visits;
    let textStart = tree.nodes[element + Field.ValueStart];
    for (let child = firstChild; child < end && !kind.isIrregular; child = tree.after(child)) {
      kind.isMixed ||= hasText(tree.bytes, textStart, tree.nodes[child + Field.Start]);
      this.visitChild(kind, child, visit, depth + 1);
      textStart = tree.endOffset(child);
    }
    kind.isMixed ||= !kind.isIrregular && hasText(tree.bytes, textStart, tree.nodes[element + Field.ValueEnd]);
  }

  private entryOf<T>(owner: Kind, entries: Map<string, T>, step: string, create: () => T): T | undefined {
    if (!entries.has(step)) {
      if (entries.size < MAX_NAMES) entries.set(step, create());
      else owner.isIrregular = true;
    }
    return entries.get(step);
  }

  private stepOf(element: number): string {
    const parent = this.tree.parentOf(element);
    return this.steps.element(this.nameOf(element), parent === DOCUMENT ? undefined : this.tree.namespaceOf(parent));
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
