// Reads the values at a feed's `recordCount`. They stay out of the records' context, where a count that changes every
// night would make every record look changed.

import { looksInside, type Path, type Predicate, type Step } from '../path/path.ts';
import { PathProgress } from '../path/path-progress.ts';
import type { Selector } from '../path/select.ts';
import { endOfName } from '../xml/bytes.ts';
import type { CountTally } from './count-tally.ts';
import { passesStep } from './locator.ts';

/** The state at one open element. */
interface Level {
  progress: number;
  siblingCounts: Map<Predicate, number>;
}

/** An element whose start tag does not tell enough. Its tokens are collected, and it is read when it ends. */
interface Capture {
  depth: number;
  tokens: Buffer[];
  bytes: number;
}

const NO_MATCH: Level = { progress: 0, siblingCounts: new Map() };

export class CountReader {
  private readonly path: PathProgress;
  private readonly stepsThatNeedContent: Set<Step | null>;
  private levels: Level[] = [];
  private capture: Capture | undefined;

  constructor(
    path: Path,
    private readonly selector: Selector,
    private readonly tally: CountTally,
    private readonly maxBytes: number,
  ) {
    this.path = new PathProgress(path);
    this.stepsThatNeedContent = new Set(
      this.path.steps.filter((step, bit, steps) => step && (looksInside(step) || steps[bit + 1] === null)),
    );
  }

  startDocument(): void {
    this.levels = [{ progress: this.path.atDocument, siblingCounts: new Map() }];
  }

  endDocument(): void {
    this.tally.endDocument();
  }

  open(element: number, tag: Buffer): void {
    const parent = this.levels[this.levels.length - 1];
    if (parent.progress !== 0 && this.needsContent(element, parent))
      this.capture = { depth: this.levels.length, tokens: [], bytes: 0 };
    this.add(tag);
    const progress = this.capture || parent.progress === 0 ? 0 : this.advance(element, parent);
    this.levels.push(progress === 0 ? NO_MATCH : { progress, siblingCounts: new Map() });
    if (progress === 0) return;
    const attributes = this.path.remainder(progress).filter(({ steps }) => steps[0].axis === 'attribute');
    this.read(attributes, element);
  }

  /** Takes each token after a start tag. The splitter reuses its memory. */
  add(token: Buffer): void {
    if (!this.capture) return;
    this.capture.tokens.push(Buffer.from(token));
    this.capture.bytes += token.length;
    if (this.capture.bytes > this.maxBytes) this.capture = undefined;
  }

  /** Returns the XML of the element that has ended, if it is to be scanned whole and given to `readWhole`. */
  close(): Buffer | undefined {
    this.levels.pop();
    const { capture } = this;
    if (capture?.depth !== this.levels.length) return undefined;
    this.capture = undefined;
    return Buffer.concat(capture.tokens);
  }

  /** Returns whether it has a count. */
  readWhole(element: number): boolean {
    return this.read(this.path.remainder(this.advance(element, this.levels[this.levels.length - 1])), element) > 0;
  }

  /** Whether the path names this record, as it does a header that has a table of its own. */
  mayBeIn(bytes: Buffer, start: number): boolean {
    const { progress } = this.levels[this.levels.length - 1];
    if (progress === 0) return false;
    const name = bytes.toString('utf8', start + 1, endOfName(bytes, start + 1));
    const local = name.slice(name.indexOf(':') + 1);
    return this.path.steps.some((step, bit) => progress & (1 << bit) && step?.axis === 'child' && step.local === local);
  }

  /** A record that has the count is not one of those that it counts. */
  noteRecord(hasCount: boolean): void {
    // An element that holds records is never whole.
    this.capture = undefined;
    if (!hasCount) this.tally.addRecord();
  }

  private needsContent(element: number, parent: Level): boolean {
    let isNeeded = false;
    this.path.advance(parent.progress, (step) => {
      isNeeded ||= this.stepsThatNeedContent.has(step) && this.passes(element, { ...step, predicates: [] }, parent);
      return false;
    });
    return isNeeded;
  }

  private advance(element: number, parent: Level): number {
    return this.path.advance(parent.progress, (step) => this.passes(element, step, parent));
  }

  private passes(element: number, step: Step, { siblingCounts }: Level): boolean {
    return step.axis === 'child' && passesStep(this.selector, element, step, siblingCounts, true);
  }

  private read(path: Path, from: number): number {
    const { selector } = this;
    const { tree } = selector;
    const count = selector.select(path, from);
    for (const node of selector.found.slice(0, count))
      this.tally.addCount(tree.shapes.pathOf(tree.shapeOf(node)), tree.values.textOf(node));
    return count;
  }
}
