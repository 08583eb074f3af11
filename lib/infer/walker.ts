// Adds one parsed record to the statistics.
import type { Step } from '../path/path.ts';
import { Byte, Field, Node } from '../wasm/layout.ts';
import { isSpace, startsWith } from '../xml/bytes.ts';
import { SCHEMA_INSTANCE } from '../xml/scopes.ts';
import type { Tree } from '../xml/tree.ts';
import { endsInName, MAX_NAME_BYTES, snakeCase, wordsOf } from './naming.ts';
import { ElementStats, fieldId, KEY_NAME, type Field as KeyedField } from './stats.ts';
import { NEXT_SIBLING, type StepNamer, withKey, type XmlName } from './step-namer.ts';
import type { TypeGuess } from './type-guess.ts';

const MAX_DEPTH = 10;
const MAX_PATHS = 50_000;
const MAX_ATTRIBUTES = 300;
const MAX_KEYS = 100;
/** Pairs are visited twice, by name and by key, so each level of them doubles the work. */
const MAX_NESTED_PAIRS = 3;
const IDENTIFIER = /(?:^|_)(?:id|uid|uuid|guid|sku|key|code|reference|ref|number)$/;

/** Numbers the visits to elements, through all files. */
let visits = 0;

export class Walker {
  private paths = 0;
  private nestedPairs = 0;

  /** For each open container, the highest rank among its children so far. */
  private readonly ranks = new Map<ElementStats, number>();

  /** `key` is the name of a field whose values are to be checked for repeats. */
  constructor(
    private readonly tree: Tree,
    private readonly steps: StepNamer,
    private readonly key: string | undefined,
  ) {}

  /** The statistics of an element's parent. */
  parentOf(top: ElementStats, element: number): ElementStats {
    const parent = this.tree.parentOf(element);
    return parent === Node.Document ? top : this.parentOf(top, parent).child(this.stepOf(parent));
  }

  visitRecord(container: ElementStats, record: number, size: number): void {
    const stats = this.childOfContainer(container, record);
    stats.size += size;
    this.visit(stats, record, container.count, 0);
  }

  /** A container is visited when it has ended, so until then its count stands for it. */
  visitContainer(parent: ElementStats, element: number): void {
    const stats = this.childOfContainer(parent, element);
    stats.note(parent.count);
    this.ranks.delete(stats);
    this.visitAttributes(stats, element, -1);
  }

  private childOfContainer(container: ElementStats, element: number): ElementStats {
    const stats = container.child(this.stepOf(element));
    if (stats.rank < (this.ranks.get(container) ?? 0)) stats.isLate = true;
    else this.ranks.set(container, stats.rank);
    return stats;
  }

  private visit(stats: ElementStats, element: number, parentVisit: number, depth: number): void {
    stats.note(parentVisit);
    const { tree } = this;
    const firstChild = tree.nodes[element + Field.Next];
    const end = tree.after(element);
    this.visitAttributes(stats, element, depth);
    if (firstChild === end) {
      const [start, stop] = [tree.nodes[element + Field.ValueStart], tree.nodes[element + Field.ValueEnd]];
      if (start === stop) return;
      stats.hasContent ||=
        textBetween(tree.bytes, start, stop) !== '' || tree.bytes.subarray(start, stop).includes('<?');
      this.addValue(stats.text, element);
      if (stats.hasText) stats.withWords++;
      return;
    }
    stats.isIrregular ||= depth === MAX_DEPTH;
    const visit = ++visits;
    let [text, textStart] = ['', tree.nodes[element + Field.ValueStart]];
    for (let child = firstChild; child < end && !stats.isIrregular; child = tree.after(child)) {
      text += textBetween(tree.bytes, textStart, tree.nodes[child + Field.Start]);
      textStart = tree.endOffset(child);
      const childStats = this.childOf(stats, this.stepOf(child), depth);
      if (!childStats) return;
      this.visit(childStats, child, visit, depth + 1);
      if (childStats.isKeyed) childStats.isKeyed = this.visitKeyed(childStats, child, visit, depth + 1);
    }
    if (stats.isIrregular) return;
    text += textBetween(tree.bytes, textStart, tree.nodes[element + Field.ValueEnd]);
    stats.isMixed ||= text !== '';
    if (text !== '' && /[\p{L}\d].*[\p{L}\d]/su.test(text.slice(0, 200))) stats.withWords++;
    stats.alternates &&= this.alternates(stats, firstChild, end);
    stats.holdsPairs &&= stats.alternates && this.visitPairs(stats, firstChild, end, visit, depth + 1);
  }

  private childOf(parent: ElementStats, step: Step, depth: number): ElementStats | undefined {
    const known = parent.children.get(step);
    if (known) return known;
    parent.isIrregular = ++this.paths > MAX_PATHS;
    if (parent.isIrregular) return undefined;
    const child = parent.child(step);
    if (this.mayBeKey(step, depth)) child.text.trackUniqueness();
    return child;
  }

  /** `depth` is -1 above the records. */
  private visitAttributes(stats: ElementStats, element: number, depth: number): void {
    const end = this.tree.nodes[element + Field.Next];
    for (let attribute = element + Field.Width; attribute < end; attribute += Field.Width) {
      const name = this.nameOf(attribute);
      if (depth < 0 && name.uri === SCHEMA_INSTANCE) continue;
      const step = this.steps.attribute(name);
      if (!stats.attributes.has(step)) {
        if (stats.attributes.size === MAX_ATTRIBUTES) {
          stats.isIrregular = true;
          continue;
        }
        const guess = stats.attribute(step);
        if (this.mayBeKey(step, depth)) guess.trackUniqueness();
      }
      this.addValue(stats.attribute(step), attribute);
    }
  }

  private mayBeKey({ local }: Step, depth: number): boolean {
    return (
      (depth === 0 && IDENTIFIER.test(snakeCase(local))) || (this.key !== undefined && endsInName(this.key, local))
    );
  }

  private addValue(guess: TypeGuess, node: number): void {
    if (guess.isOpen) guess.add(this.tree.values.textOf(node));
    guess.count++;
  }

  /** For `<field name="…">`. False if the element is not like that. */
  private visitKeyed(stats: ElementStats, element: number, visit: number, depth: number): boolean {
    const { tree } = this;
    const end = tree.nodes[element + Field.Next];
    if (end !== tree.after(element)) return false;
    for (let attribute = element + Field.Width; attribute < end; attribute += Field.Width) {
      const name = this.nameOf(attribute);
      if (!KEY_NAME.test(name.local)) continue;
      const field = fieldOf(stats, tree.values.textOf(attribute), this.steps.attribute(name));
      if (!field) return false;
      this.visit(field.stats, element, visit, depth);
      field.stats.attributes.delete(this.steps.attribute(name));
      return true;
    }
    return false;
  }

  private alternates(stats: ElementStats, first: number, end: number): boolean {
    const { tree } = this;
    const [keys] = stats.children.values();
    if (!KEY_NAME.test(keys.name)) return false;
    for (let key = first; key < end; key = tree.after(tree.after(key))) {
      const value = tree.after(key);
      const isBareKey = this.stepOf(key) === keys.step && value === key + Field.Width;
      if (!isBareKey || value === end || this.stepOf(value) === keys.step) return false;
    }
    return true;
  }

  /** For children that are a key, a value, a key, a value. False if a key cannot name a column. */
  private visitPairs(stats: ElementStats, first: number, end: number, visit: number, depth: number): boolean {
    const { tree } = this;
    const [keys] = stats.children.values();
    if (this.nestedPairs === MAX_NESTED_PAIRS) return false;
    for (let key = first; key < end; key = tree.after(tree.after(key))) {
      const value = tree.after(key);
      const field = fieldOf(keys, tree.values.textOf(key));
      if (!field) return false;
      field.valueSteps.add(this.stepOf(value));
      this.nestedPairs++;
      this.visit(field.stats, value, visit, depth);
      this.nestedPairs--;
    }
    return true;
  }

  private stepOf(element: number): Step {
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

/** Undefined if the key cannot be a column's name, or is one too many. With no `attribute`, the value is the next element. */
function fieldOf(keys: ElementStats, key: string, attribute?: Step): KeyedField | undefined {
  const parent = keys.parent as ElementStats;
  const id = fieldId(keys.step, attribute, key);
  if (!parent.fields.has(id)) {
    const isName = /^\p{L}[^\p{C}]*$/u.test(key) && Buffer.byteLength(wordsOf(key)) <= MAX_NAME_BYTES;
    // No path can hold both kinds of quote.
    if (!isName || (key.includes('"') && key.includes("'")) || parent.fields.size === MAX_KEYS) return undefined;
    const stats = new ElementStats(parent, [withKey(keys.step, key, attribute), ...(attribute ? [] : [NEXT_SIBLING])]);
    parent.fields.set(id, { key, element: attribute && keys, stats, valueSteps: new Set() });
  }
  return parent.fields.get(id);
}

/** The raw text between two elements, without white space around it, comments and processing instructions. */
function textBetween(bytes: Buffer, start: number, end: number): string {
  let at = start;
  while (at < end && isSpace(bytes[at])) at++;
  if (at === end) return '';
  const text = bytes.toString('utf8', at, end);
  if (bytes[at] !== Byte.Less || startsWith(bytes, at, '<![')) return text;
  return text.replace(/<!--.*?-->|<\?.*?\?>/gs, '').trim();
}
