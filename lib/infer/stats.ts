import type { Step } from '../path/path.ts';
import { PathNode } from './path-node.ts';
import { TypeGuess } from './type-guess.ts';

/**
 * A container is above the records, and each of its other children has one of the other roles. A header comes before
 * the records, and is copied to each. A lone part is a column of its container's own table.
 */
export type Role = 'container' | 'record' | 'header' | 'lone';

/** Statistics for all the elements with the same path. */
export class ElementStats extends PathNode<ElementStats> {
  /** What it is to the feed, unless it is within a record. */
  role: Role | undefined;
  /** Outside the records: how many siblings came before the first one, and whether one has come out of that order. */
  readonly rank: number = this.parent?.children.size ?? 0;
  isLate = false;
  /** Some hold more than white space and comments, if only an empty CDATA section. */
  hasContent = false;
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
  alternates = true;
  /** And each key has been one that can name a column. */
  holdsPairs = true;
  /** The number of the visit to its last parent. The same number twice shows a repeat. */
  private lastParent = -1;

  protected makeChild(step: Step): ElementStats {
    return new ElementStats(this, [step]);
  }

  /** Counts one, which is in the parent that has this number. */
  note(parentVisit: number): void {
    this.count++;
    if (this.lastParent === parentVisit) this.repeats = true;
    else this.parents++;
    this.lastParent = parentVisit;
  }

  /** Whether it has children in the file, and not only in an earlier feed. */
  get hasChildren(): boolean {
    for (const { count } of this.children.values()) if (count > 0) return true;
    return false;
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
    this.parents = Math.max(this.parents, other.parents);
    this.size += other.size;
    this.hasContent ||= other.hasContent;
    this.withWords += other.withWords;
    this.repeats ||= other.repeats;
    this.isMixed ||= other.isMixed;
    this.alternates = false;
    this.isIrregular ||= other.isIrregular;
    this.text.merge(other.text);
    for (const [step, guess] of other.attributes) this.attribute(step).merge(guess);
    for (const [step, child] of other.children) this.child(step).merge(child);
  }
}

/** The name of an element or attribute that may hold a key. */
export const KEY_NAME = /(?:key|name)$/i;

/** The values that have one key. */
export interface Field {
  key: string;
  stats: ElementStats;
  /** The element that has the key as an attribute. Undefined if the key is the sibling before the value. */
  element: ElementStats | undefined;
  /** The elements that its values have been in, if they follow the key. */
  valueSteps: Set<Step>;
}

/** `attribute` holds the key. With none, the key is the element's text. */
export function fieldId({ uri, local }: Step, attribute: Step | undefined, key: string): string {
  return `${uri} ${local} ${attribute?.uri} ${attribute?.local} ${key}`;
}
