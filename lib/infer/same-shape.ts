// Many element names of one shape, such as an XBRL report's facts, become one table with a name column.
import type { ElementStats } from './stats.ts';

const MIN_NAMES = 12;
/** With this many names, even elements that never repeat are better as rows than as columns. */
const TOO_MANY_FOR_COLUMNS = 300;

/** Replaces the children that a step `*` or `*[@attribute]` selects with one child, and returns it. */
export function groupChildren(parent: ElementStats, step: string): ElementStats {
  if (parent.children.has(step)) return parent.child(step);
  const attribute = step.slice(2, -1);
  const members = [...parent.children.values()].filter((child) => step === '*' || alwaysHas(child, attribute));
  const group = parent.child(step);
  for (const member of members) {
    group.merge(member);
    parent.children.delete(member.step);
  }
  group.repeats = true;
  return group;
}

export function isGroup({ step }: ElementStats): boolean {
  return step.startsWith('*');
}

/** Groups what is worth it, in the whole tree. `mustStay` holds for an element that has to keep its own name. */
export function groupSameShapes(parent: ElementStats, mustStay: (stats: ElementStats) => boolean): void {
  const children = [...parent.children.values()];
  if (children.length >= MIN_NAMES) {
    const attributes = new Set(children.flatMap((child) => [...child.attributes.keys()]));
    const choices = [...attributes]
      .map((name) => ({ step: `*[${name}]`, members: children.filter((child) => child.attributes.has(name)), name }))
      .filter(({ members, name }) => members.every((member) => alwaysHas(member, name)))
      .sort((a, b) => b.members.length - a.members.length);
    const chosen = [...choices, { step: '*', members: children }].find(
      ({ members }) => !members.some((member) => mustStay(member) || isGroup(member)) && areOneKind(members),
    );
    if (chosen) groupChildren(parent, chosen.step);
  }
  for (const child of parent.children.values()) groupSameShapes(child, mustStay);
}

function alwaysHas({ attributes, count }: ElementStats, attribute: string): boolean {
  return (attributes.get(attribute)?.count ?? -1) >= count;
}

function areOneKind(members: ElementStats[]): boolean {
  const wouldBeTables = members.filter(({ repeats, place }) => repeats || place === 'record').length;
  if (wouldBeTables < MIN_NAMES && members.length < TOO_MANY_FOR_COLUMNS) return false;
  const shapes = members.map(({ attributes, children }) => [...attributes.keys(), ...children.keys()]);
  const parts = shapes.flat();
  const average = parts.length / members.length;
  const areAllLeaves = members.every(({ children }) => children.size === 0);
  // Plain values that repeat, such as a book's authors and subjects, are different things with no shape to share.
  if (parts.length === 0) return members.length >= 4 * MIN_NAMES;
  const isShared = shapes[0].some((part) => shapes.every((shape) => shape.includes(part)));
  return isShared && new Set(parts).size <= 1.5 * average + (areAllLeaves ? 4 : 0);
}
