import type { Feed } from '../feed/feed.ts';
import { MAX_STEPS, parseElementPath, stepCount } from '../path/parse.ts';
import { looksInside, type Path, type Predicate, type Step } from '../path/path.ts';
import { PathProgress } from '../path/path-progress.ts';
import { elementMatches, type Selector } from '../path/select.ts';
import { Placement, placedTables } from './batch.ts';
import { fixedDepth } from './header-reads.ts';

/** The locator's state at one open element. */
export interface Location {
  /** The `PathProgress` bits for each part of `records`, then for each placed table's `rows`. */
  progress: number[];
  /** For each position predicate, such as [2]: how many closed children have been counted for it. */
  siblingCounts: Map<Predicate, number>;
  /** For each placed table, how many children have been its rows. */
  rows: number[];
}

/** Matches `records` and the absolute `rows` paths against each element, while the document is streamed. */
export class Locator {
  private readonly paths: PathProgress[];
  /** How many of `paths` are the parts of `records`. */
  private readonly parts: number;
  /** For each placed table, whether a relative `rows` selects the record itself. */
  private readonly recordIsRow: boolean[];
  private readonly positionSteps: Step[];
  private readonly lastSteps: Set<Step>;
  readonly hasPredicates: boolean;
  readonly hasPrefixes: boolean;
  readonly takesOnlyRoots: boolean;
  /** Whether some predicate tests an element's content. */
  readonly looksInside: boolean;

  constructor(
    feed: Feed,
    private readonly selector: Selector,
  ) {
    const rows = placedTables(feed).map((index) => parseElementPath(feed.tables[index].rows, feed.namespaces));
    const parts = inParts(parseElementPath(feed.records, feed.namespaces));
    this.parts = parts.length;
    this.paths = [...parts, ...rows].map((path) => new PathProgress(path));
    this.recordIsRow = rows.map((path) => path.some(({ steps }) => steps.length === 0));
    const steps = this.paths.flatMap((path) => path.steps).filter((step) => step !== null);
    this.positionSteps = steps.filter(({ predicates }) => predicates.some(({ kind }) => kind === 'position'));
    this.lastSteps = new Set(
      this.paths.flatMap((path) =>
        path.steps.filter((step, bit): step is Step => step !== null && path.steps[bit + 1] === null),
      ),
    );
    this.hasPredicates = steps.some(({ predicates }) => predicates.length > 0);
    this.takesOnlyRoots = fixedDepth(parseElementPath(feed.records, feed.namespaces)) === 1;
    this.hasPrefixes = steps.some(({ uri }) => uri !== null);
    this.looksInside = steps.some(looksInside);
  }

  locationWith(progress = this.paths.map((path) => path.atDocument)): Location {
    return { progress, siblingCounts: new Map(), rows: this.recordIsRow.map(() => 0) };
  }

  progressAt(element: number, parent: Location): number[] {
    const passes = (step: Step): boolean => this.passes(element, step, parent, false);
    return this.paths.map((path, index) => path.advance(parent.progress[index], passes));
  }

  /** Like `progressAt`, for an element that is known not to be a record. No path can end there. */
  progressThrough(element: number, parent: Location): number[] {
    const passes = (step: Step): boolean => !this.lastSteps.has(step) && this.passes(element, step, parent, false);
    return this.paths.map((path, index) => path.advance(parent.progress[index], passes));
  }

  isRecord(progress: number[]): boolean {
    for (let part = 0; part < this.parts; part++) if (this.paths[part].isMatch(progress[part])) return true;
    return false;
  }

  /** Whether an element with this local name could be a record here. Predicates and namespaces are ignored. */
  mayBeRecord(local: string, parent: Location): boolean {
    const passes = (step: Step): boolean => step.local === null || step.local === local;
    return this.isRecord(
      this.paths.slice(0, this.parts).map((path, part) => path.advance(parent.progress[part], passes)),
    );
  }

  /** Whether the name matches the last step of `records` or of an absolute `rows`. */
  isRecordOrRowName(local: string): boolean {
    return [...this.lastSteps].some((step) => (step.local ?? local) === local);
  }

  /** Counts a finished element towards the positions of the siblings that follow it. */
  count(element: number, parent: Location): void {
    for (const step of this.positionSteps) this.passes(element, step, parent, true);
  }

  /** Counts a record among its siblings, and writes its `Placement`s. */
  place(progress: number[], parent: Location, placements: number[]): void {
    for (let table = 0; table < this.recordIsRow.length; table++) {
      const atRecord = progress[this.parts + table] ?? 0;
      if (this.recordIsRow[table] || this.paths[this.parts + table].isMatch(atRecord)) parent.rows[table]++;
      placements[table * Placement.Width + Placement.Progress] = atRecord;
      placements[table * Placement.Width + Placement.Position] = parent.rows[table];
    }
  }

  private passes(element: number, step: Step, { siblingCounts }: Location, count: boolean): boolean {
    return passesStep(this.selector, element, step, siblingCounts, count);
  }
}

/** With `count`, the element also counts towards the positions of the siblings that follow it. */
export function passesStep(
  selector: Selector,
  element: number,
  step: Step,
  siblingCounts: Location['siblingCounts'],
  count: boolean,
): boolean {
  return (
    elementMatches(selector.tree, element, step) &&
    step.predicates.every((predicate) => {
      if (predicate.kind !== 'position') return selector.satisfies(element, predicate);
      const position = (siblingCounts.get(predicate) ?? 0) + 1;
      if (count) siblingCounts.set(predicate, position);
      return position === predicate.position;
    })
  );
}

/** Groups a path's branches, so that each group's progress fits in one integer. */
function inParts(path: Path): Path[] {
  const parts: Path[] = [[]];
  for (const branch of path) {
    const last = parts[parts.length - 1];
    if (stepCount([...last, branch]) <= MAX_STEPS) last.push(branch);
    else parts.push([branch]);
  }
  return parts;
}
