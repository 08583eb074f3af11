// Adds one parsed record to the statistics.
import type { Step } from '../path/path.ts';
import { Byte, Field, Node } from '../wasm/layout.ts';
import { isSpace, startsWith } from '../xml/bytes.ts';
import { SCHEMA_INSTANCE } from '../xml/scopes.ts';
import type { Tree } from '../xml/tree.ts';
import { MAX_NAME_BYTES, snakeCase, wordsOf } from './naming.ts';
import { ElementStats, fieldId, type Field as KeyedField } from './stats.ts';
import { NEXT_SIBLING, type StepNamer, withKey, type XmlName } from './step-namer.ts';
import type { TypeGuess } from './type-guess.ts';

const MAX_DEPTH = 10;
const MAX_PATHS = 50_000;
const MAX_ATTRIBUTES = 300;
const MAX_KEYS = 100;
/** Pairs are visited twice, by name and by key, so each level of them doubles the work. */
const MAX_NESTED_PAIRS = 3;
const KEY_NAME = /(?:key|name)$/i;
const IDENTIFIER = /(?:^|_)(?:id|uid|uuid|guid|sku|key|code|reference|ref|number)$/;

export class Walker {
  private visits = 0;
  private paths = 0;
  private nestedPairs = 0;

  constructor(
    private readonly tree: Tree,
    private readonly steps: StepNamer,
  ) {}

  /** Collects the attributes of an element's ancestors, and returns the statistics of its parent. */
  visitAncestors(top: ElementStats, element: number): ElementStats {
    const parent = this.tree.parentOf(element);
    if (parent === Node.Document) return top;
    const stats = this.visitAncestors(top, parent).child(this.stepOf(parent));
    this.visitAttributes(stats, parent, -1);
    return stats;
  }

  visitRecord(container: ElementStats, record: number): void {
    this.visit(container.child(this.stepOf(record)), record, 0, 0);
  }

  private visit(stats: ElementStats, element: number, parentVisit: number, depth: number): void {
    stats.count++;
    stats.repeats ||= stats.lastParent === parentVisit;
    stats.lastParent = parentVisit;

    const { tree } = this;
    const firstChild = tree.nodes[element + Field.Next];
    const end = tree.after(element);
    this.visitAttributes(stats, element, depth);
    if (firstChild === end) {
      if (tree.nodes[element + Field.ValueStart] === tree.nodes[element + Field.ValueEnd]) return;
      this.addValue(stats.text, element);
      if (stats.hasText) stats.withWords++;
      return;
    }
    stats.isIrregular ||= depth === MAX_DEPTH;
    const visit = ++this.visits;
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
    if (stats.holdsPairs) stats.holdsPairs = this.visitPairs(stats, firstChild, end, visit, depth + 1);
  }

  private childOf(parent: ElementStats, step: Step, depth: number): ElementStats | undefined {
    const known = parent.children.get(step);
    if (known) return known;
    parent.isIrregular = ++this.paths > MAX_PATHS;
    if (parent.isIrregular) return undefined;
    const child = parent.child(step);
    if (depth === 0 && IDENTIFIER.test(snakeCase(step.local))) child.text.trackUniqueness();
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
        if (depth === 0 && IDENTIFIER.test(snakeCase(step.local))) guess.trackUniqueness();
      }
      this.addValue(stats.attribute(step), attribute);
    }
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

  /** For children that are a key, a value, a key, a value. False if they are not. */
  private visitPairs(stats: ElementStats, first: number, end: number, visit: number, depth: number): boolean {
    const { tree } = this;
    const [keys] = stats.children.values();
    const keyStep = keys.step;
    if (!KEY_NAME.test(keys.name) || this.nestedPairs === MAX_NESTED_PAIRS) return false;
    for (let key = first; key < end; key = tree.after(tree.after(key))) {
      const value = tree.after(key);
      const isBareKey = this.stepOf(key) === keyStep && value === key + Field.Width;
      if (!isBareKey || value === end || this.stepOf(value) === keyStep) return false;
      const field = fieldOf(keys, tree.values.textOf(key));
      if (!field) return false;
      field.hasFlags ||= ['true', 'false'].includes(tree.shapeOf(value).local);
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
    parent.fields.set(id, { key, element: attribute && keys, stats, hasFlags: false });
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
