// Puts what an XML Schema declares together with what a sample shows.
import { Outline } from './outline.ts';
import type { ElementStats } from './stats.ts';
import { localName } from './steps.ts';

/** With no sample, an element that may repeat counts as this many. */
const ASSUMED_REPEATS = 10;

export function outlineFrom(schema: ElementStats): { top: Outline; isCollection: boolean } {
  function fill(outline: Outline, stats: ElementStats): Outline {
    Object.assign(outline, { count: 1, parents: 1, repeats: stats.repeats, hasText: stats.isMixed, isLate: true });
    for (const step of stats.attributes.keys()) outline.attributes.add(localName(step));
    const children = stats.isIrregular ? [] : [...stats.children.values()];
    const size = children.reduce((sum, child) => sum + fill(outline.child(child.step), child).size, 1);
    outline.size = stats.repeats ? ASSUMED_REPEATS * size : size;
    return outline;
  }
  return { top: fill(new Outline(), schema), isCollection: false };
}

export function addRepeats(outline: Outline, schema: ElementStats): void {
  outline.repeats ||= schema.repeats;
  for (const [step, child] of outline.children) {
    const declared = withLocalName(schema.children, step);
    if (declared) addRepeats(child, declared);
  }
}

export function addTypes(stats: ElementStats, schema: ElementStats): void {
  stats.repeats ||= schema.repeats;
  stats.text.declared = schema.text.declared;
  for (const [step, values] of stats.attributes) values.declared = withLocalName(schema.attributes, step)?.declared;
  for (const [step, child] of stats.children) {
    const declared = withLocalName(schema.children, step);
    if (declared) addTypes(child, declared);
  }
}

function withLocalName<T>(entries: Map<string, T>, step: string): T | undefined {
  return entries.get(step) ?? [...entries].find(([each]) => localName(each) === localName(step))?.[1];
}
