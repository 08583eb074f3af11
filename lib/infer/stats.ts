import type { Step } from '../path/path.ts';
import { PathNode } from './path-node.ts';
import { TypeGuess } from './type-guess.ts';

/** Statistics for all the elements with the same path. */
export class ElementStats extends PathNode<ElementStats> {
  count = 0;
  repeats = false;
  /** How many have words of their own, with child elements or without. */
  withWords = 0;
  /** Some have text beside child elements. */
  isMixed = false;
  /** It is too deep, or has too many different names in it, to become columns. */
  isIrregular = false;
  readonly text = new TypeGuess();
  readonly attributes = new Map<Step, TypeGuess>();
  /** The same children again, by `fieldId`, if they are pairs of key and value. */
  readonly fields = new Map<string, Field>();
  /** Each has had a usable key in an attribute, as `<field name="…">` has. */
  isKeyed = true;
  /** The children have always been a key, a value, a key, a value. */
  holdsPairs = true;
  /** The number of the visit to its last parent. The same number twice shows a repeat. It is 0 for a record. */
  lastParent = -1;

  protected makeChild(step: Step): ElementStats {
    return new ElementStats(this, [step]);
  }

  get isRecord(): boolean {
    return this.lastParent === 0;
  }

  get isWithinRecord(): boolean {
    return this.lastParent > 0;
  }

  get hasText(): boolean {
    return this.text.example !== undefined || this.text.declared !== undefined;
  }

  attribute(step: Step): TypeGuess {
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

/** `attribute` holds the key. With none, the key is the element's text. */
export function fieldId({ uri, local }: Step, attribute: Step | undefined, key: string): string {
  return `${uri} ${local} ${attribute?.uri} ${attribute?.local} ${key}`;
}
