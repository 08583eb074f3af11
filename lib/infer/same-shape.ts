// Many element names of one shape, such as an XBRL report's facts, become one table with a name column.
import { type Step, testsIn } from '../path/path.ts';
import { childrenOf } from './path-node.ts';
import type { ElementStats } from './stats.ts';
import type { StepNamer } from './step-namer.ts';

const MIN_NAMES = 12;
/** With this many names, even elements that never repeat are better as rows than as columns. */
export const TOO_MANY_FOR_COLUMNS = 300;

/** Replaces the children that a step `*` or `*[@attribute]` selects with one child, and returns it. */
export function groupChildren(parent: ElementStats, step: Step): ElementStats {
  if (parent.children.has(step)) return parent.child(step);
  const attribute = testsIn(step.predicates)[0]?.steps[0];
  const members = childrenOf(parent).filter(
    (child) => child.role !== 'container' && (!attribute || alwaysHas(child, attribute)),
  );
  const group = parent.child(step);
  for (const member of members) {
    group.merge(member);
    parent.children.delete(member.step);
  }
  group.repeats = true;
  if (parent.role === 'container') group.role = 'record';
  return group;
}

export function isGroup({ step }: ElementStats): boolean {
  return step.axis === 'child' && step.local === null;
}

/** Groups what is worth it, in the whole tree. `mustStay` holds for an element that has to keep its own name. */
export function groupSameShapes(
  parent: ElementStats,
  steps: StepNamer,
  mustStay: (stats: ElementStats) => boolean,
): void {
  const children = childrenOf(parent);
  if (children.length >= MIN_NAMES) {
    const byAttribute = new Map<Step, ElementStats[]>();
    for (const child of children)
      for (const attribute of child.attributes.keys())
        byAttribute.get(attribute)?.push(child) ?? byAttribute.set(attribute, [child]);
    const choices = [...byAttribute]
      .filter(([attribute, members]) => members.every((member) => alwaysHas(member, attribute)))
      .sort(([, a], [, b]) => b.length - a.length);
    const chosen = [...choices, [undefined, children] as const].find(
      ([, members]) => !members.some((member) => mustStay(member) || isGroup(member)) && areOneKind(members),
    );
    if (chosen) groupChildren(parent, steps.group(chosen[0]));
    // Records of so many shapes would need too many tables, so each is kept whole.
    const isCrowded = parent.role === 'container' && parent.children.size >= TOO_MANY_FOR_COLUMNS;
    if (isCrowded && !chosen && !children.some((child) => mustStay(child) || isGroup(child))) {
      const group = groupChildren(parent, steps.group());
      group.isIrregular = true;
      group.attributes.clear();
      group.children.clear();
    }
  }
  for (const child of parent.children.values()) groupSameShapes(child, steps, mustStay);
}

function alwaysHas({ attributes, count }: ElementStats, attribute: Step): boolean {
  return (attributes.get(attribute)?.count ?? -1) >= count;
}

function areOneKind(members: ElementStats[]): boolean {
  const wouldBeTables = members.filter(({ repeats, role }) => repeats || role === 'record').length;
  if (wouldBeTables < MIN_NAMES && members.length < TOO_MANY_FOR_COLUMNS) return false;
  const shapes = members.map(({ attributes, children }) => [...attributes.keys(), ...children.keys()]);
  const parts = shapes.flat();
  const average = parts.length / members.length;
  const areAllLeaves = members.every(({ children }) => children.size === 0);
  // Plain values that repeat, such as a book's authors and subjects, are different things with no shape to share.
  if (parts.length === 0) return members.length >= 4 * MIN_NAMES;
  const isShared = shapes[0].some((part) =>
    members.every((each) => each.attributes.has(part) || each.children.has(part)),
  );
  return isShared && new Set(parts).size <= 1.5 * average + (areAllLeaves ? 4 : 0);
}
