import { TypeGuess } from './type-guess.ts';

/** Statistics for all the elements with the same path. */
export class ElementStats {
  count = 0;
  repeats = false;
  /** How many have words of their own, with child elements or without. */
  withWords = 0;
  /** Some have text beside child elements. */
  isMixed = false;
  /** It is too deep, or has too many different names in it, to become columns. */
  isIrregular = false;
  readonly text = new TypeGuess();
  readonly attributes = new Map<string, TypeGuess>();
  readonly children = new Map<string, ElementStats>();
  /** The same children again, by their keys, if they are pairs of key and value. */
  readonly fields = new Map<string, Field>();
  /** Each has had a usable key in an attribute, as `<field name="…">` has. */
  isKeyed = true;
  /** The children have always been a key, a value, a key, a value. */
  holdsPairs = true;
  /** Undefined for an ancestor of the records. */
  place: 'record' | 'within' | undefined;
  /** The number of the visit to its last parent. The same number twice shows a repeat. */
  lastParent = -1;

  constructor(
    readonly step = '',
    readonly parent?: ElementStats,
  ) {}

  get path(): string {
    return this.parent ? `${this.parent.path}/${this.step}` : '';
  }

  get hasText(): boolean {
    return this.text.example !== undefined || this.text.declared !== undefined;
  }

  child(step: string): ElementStats {
    const child = this.children.get(step) ?? new ElementStats(step, this);
    this.children.set(step, child);
    return child;
  }

  attribute(step: string): TypeGuess {
    const guess = this.attributes.get(step) ?? new TypeGuess();
    this.attributes.set(step, guess);
    return guess;
  }

  merge(other: ElementStats): void {
    this.count += other.count;
    this.withWords += other.withWords;
    this.repeats ||= other.repeats;
    this.isMixed ||= other.isMixed;
    this.isIrregular ||= other.isIrregular;
    this.text.merge(other.text);
    for (const [step, guess] of other.attributes) this.attribute(step).merge(guess);
    for (const [step, child] of other.children) this.child(step).merge(child);
  }
}

/** The values that have one key. */
export interface Field {
  key: string;
  stats: ElementStats;
  /** The element that has the key as an attribute. Undefined if the key is the sibling before the value. */
  element: ElementStats | undefined;
  /** Some values are `<true/>` or `<false/>`. */
  hasFlags: boolean;
}
