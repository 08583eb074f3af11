// Decides what each element outside the records is to the feed: a container, a record, a header or a lone part.
import { KB } from '../size.ts';
import { hasManyKinds, type Layout } from './containers.ts';
import type { Earlier } from './earlier.ts';
import type { Outline } from './outline.ts';
import { childrenOf, isPairs, withDescendants } from './path-node.ts';
import { groupSameShapes, TOO_MANY_FOR_COLUMNS } from './same-shape.ts';
import type { ElementStats } from './stats.ts';
import type { StepNamer } from './step-namer.ts';

const MAX_HEADER_VALUES = 40;
/** What is not a record goes along with every later record of its container, so it must be small. */
const MAX_KEPT_SIZE = 64 * KB;
const MAX_KEPT_REPEATS = 20;

/** Marks the layout's containers. Their other children are records, until `chooseRoles` finds otherwise. */
export function markContainers(stats: ElementStats, outline: Outline, layout: Layout): void {
  stats.role = 'container';
  for (const child of childrenOf(stats)) {
    const inner = outline.children.get(child.step);
    if (inner && layout.containers.has(inner)) markContainers(child, inner, layout);
    else child.role = 'record';
  }
}

export function chooseRoles(top: ElementStats, layout: Layout, earlier: Earlier, steps: StepNamer): void {
  const containers = containersIn(top).filter((container) => container !== top && !isPairs(container));
  const isFree = (part: ElementStats): boolean =>
    part.role === 'record' &&
    !earlier.tables.has(part) &&
    !earlier.records.has(part) &&
    !layout.named.has(layout.top.at(part.path) as Outline) &&
    part.size <= MAX_KEPT_SIZE * part.parents &&
    part.count <= MAX_KEPT_REPEATS * part.parents;

  for (const container of containers) for (const header of headersOf(container, isFree)) header.role = 'header';
  groupSameShapes(top, steps, (part) => earlier.known.has(part) || part.role === 'container' || part.role === 'header');

  const lone = containers.flatMap((container) =>
    childrenOf(container).filter((part) => isFree(part) && (earlier.known.has(part) || isLoneValue(part))),
  );
  for (const part of lone) part.role = 'lone';
  // A file must have a record.
  if (recordsIn(top).length === 0) for (const part of lone) if (!earlier.known.has(part)) part.role = 'record';
}

/** The container, and those within it. */
export function containersIn(container: ElementStats): ElementStats[] {
  return container.role === 'container' ? [container, ...childrenOf(container).flatMap(containersIn)] : [];
}

export function recordsIn(container: ElementStats): ElementStats[] {
  return childrenOf(container).flatMap((child) =>
    child.role === 'container' ? recordsIn(child) : child.role === 'record' ? [child] : [],
  );
}

/** Whether each such container has a record, to which its values can be copied. */
export function alwaysHasRecord(container: ElementStats): boolean {
  return childrenOf(container).some(
    (child) =>
      child.parents === container.count &&
      (child.role === 'record' || (child.role === 'container' && alwaysHasRecord(child))),
  );
}

/** The only kind of child is more likely a list that is short today. So is one with an id. */
function isLoneValue({ parent, repeats, children, attributes, isIrregular }: ElementStats): boolean {
  const hasId = [...attributes.keys()].some(({ local }) => local?.toLowerCase() === 'id');
  return !repeats && children.size === 0 && !isIrregular && !hasId && parent?.children.size !== 1;
}

function headersOf(container: ElementStats, isFree: (part: ElementStats) => boolean): ElementStats[] {
  const children = childrenOf(container);
  if (hasManyKinds(children) || children.length >= TOO_MANY_FOR_COLUMNS) return [];
  let values = 0;
  const end = children.findIndex((child) => {
    const parts = withDescendants(child);
    values += parts.reduce((sum, part) => sum + part.attributes.size + Number(part.children.size === 0), 0);
    // One with children directly under the root describes the file, and is worth a table.
    const isSection = child.children.size > 0 && container.depth === 1;
    const isIrregular = parts.some((part) => part.repeats || part.isMixed || (part.hasText && part.children.size > 0));
    return !isFree(child) || isSection || isIrregular || child.isLate || values > MAX_HEADER_VALUES;
  });
  return children.slice(0, Math.max(end, 0));
}
