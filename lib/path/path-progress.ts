import type { Path, Step } from './path.ts';

/**
 * Matches the absolute branches of a path while a document is streamed. The "progress" at an element is a bit set. Each
 * bit means either that a step must be tried on the element's children, or that a branch fully matches the element.
 */
export class PathProgress {
  /** The step for each bit. null marks the end of a branch. */
  readonly steps: (Step | null)[] = [];
  readonly atDocument: number = 0;
  private readonly ends: number = 0;

  constructor(path: Path) {
    for (const { absolute, steps } of path) {
      if (!absolute) continue;
      this.atDocument |= 1 << this.steps.length;
      this.steps.push(...steps);
      this.ends |= 1 << this.steps.length;
      this.steps.push(null);
    }
  }

  /** Computes an element's progress from its parent's. `passes` says whether the element matches a step. */
  advance(atParent: number, passes: (step: Step) => boolean): number {
    let progress = 0;
    for (let bit = 0; bit < this.steps.length; bit++) {
      const step = this.steps[bit];
      if (step === null || (atParent & (1 << bit)) === 0) continue;
      if (step.deep) progress |= 1 << bit;
      if (passes(step)) progress |= 2 << bit;
    }
    return progress;
  }

  isMatch(progress: number): boolean {
    return (progress & this.ends) !== 0;
  }

  /** What is left to match, as a path from the element. */
  remainder(progress: number): Path {
    return this.steps.flatMap((_, bit) => {
      if ((progress & (1 << bit)) === 0) return [];
      return [{ absolute: false, steps: this.steps.slice(bit, this.steps.indexOf(null, bit)) as Step[] }];
    });
  }
}
