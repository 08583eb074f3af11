// Guesses where a file's records are. A "container" is an element above the records: each of its children is another
// container, a header or a record, so nothing is outside the three.
import { makeStep, type Path, type Step } from '../path/path.ts';
import { MB } from '../size.ts';
import { snakeCase } from './naming.ts';
import { type Outline, outlinesAt, type Sample } from './outline.ts';
import { childrenOf, withDescendants } from './path-node.ts';
import type { ElementStats } from './stats.ts';
import type { Survey } from './survey.ts';

/** The size above which an element cannot be a record; and the same for one whose end is not in the sample. */
export const MAX_RECORD = 32 * MB;
const MAX_UNFINISHED = 4 * MB;
const MAX_PATH_STEPS = 30;
const MANY_KINDS = 40;
const MAX_HEADER_VALUES = 40;
const ABOUT_THE_FILE = /(?:^|_)(?:head|header|hdr|meta|metadata|trailer|footer|copyright)(?:_|$)/;

const ANY = makeStep('child');

export interface Layout {
  top: Outline;
  /** The document is always among them. */
  containers: Set<Outline>;
  /** The elements that come before a container's records, and can be copied to each. */
  headers: Set<Outline>;
  /** Selects every child of a container that is not a container itself. */
  everything: Path;
  hasNamedRecords: boolean;
}

/** `records` is the user's choice. Where it matches nothing, the records are guessed. */
export function layoutOf({ top, isCollection }: Pick<Sample, 'top' | 'isCollection'>, records: Path = []): Layout {
  const named = records.flatMap(({ steps }) => steps.reduce(matching, [top]));
  const isWithinNamed = (outline: Outline): boolean => named.some((record) => outline.isWithin(record));
  const isAboveNamed = (outline: Outline): boolean => named.some((record) => record.parent?.isWithin(outline));
  const within = (parent: Outline): Outline[] =>
    childrenOf(parent)
      .filter((child) => !isWithinNamed(child) && (isAboveNamed(child) || isContainer(child, parent, isCollection)))
      .flatMap((child) => [child, ...within(child)]);

  // A path has a limit on its steps. To keep to it, the smallest containers become records.
  let chosen = [top, ...within(top)];
  const weight = (outline: Outline): number => (isAboveNamed(outline) ? Number.MAX_SAFE_INTEGER : outline.size);
  while (!isShortEnough(everythingIn(top, chosen)) && chosen.length > 1) {
    const smallest = chosen.slice(1).reduce((least, each) => (weight(each) < weight(least) ? each : least));
    chosen = chosen.filter((each) => !each.isWithin(smallest));
  }
  return {
    top,
    containers: new Set(chosen),
    headers: new Set(chosen.slice(1).flatMap((container) => headersOf(container, chosen, named))),
    everything: everythingIn(top, chosen),
    hasNamedRecords: named.length > 0,
  };
}

/** Whether the outline with the same path as `stats` is among the layout's `containers` or `headers`. */
export function isAmong(kind: 'containers' | 'headers', layout: Layout, stats: ElementStats): boolean {
  return layout[kind].has(layout.top.at(stats.path) as Outline);
}

/** Whether the rest of the file has an element outside the records, another header, or a record that is too large. */
export function isMisleading({ top, containers, headers }: Layout, survey: Survey): boolean {
  return (
    survey.largestRecord > 1.5 * MAX_RECORD ||
    survey.outside.some((names) => !outlinesAt(top, names).some((outline) => containers.has(outline))) ||
    [...headers].some(({ path, count }) => survey.top.at(path)?.count !== count)
  );
}

export function isShortEnough(path: Path): boolean {
  return path.reduce((count, { steps }) => count + steps.length + 1, 0) <= MAX_PATH_STEPS;
}

/** The path of one branch, from the document. */
export function fromRoot(steps: Step[]): Path {
  return [{ absolute: true, steps }];
}

function everythingIn(container: Outline, containers: Outline[]): Path {
  const children = childrenOf(container);
  const holdsNoContainer = (outline: Outline): boolean =>
    !childrenOf(outline).some((each) => containers.includes(each));
  if (holdsNoContainer(container)) return fromRoot([...container.path, ANY]);
  if (children.length > 4 && children.every((child) => containers.includes(child) && holdsNoContainer(child)))
    return fromRoot([...container.path, ANY, ANY]);
  return children.flatMap((child) =>
    containers.includes(child) ? everythingIn(child, containers) : fromRoot(child.path),
  );
}

/** Predicates and prefixes are ignored. */
function matching(from: Outline[], { deep, local }: Step): Outline[] {
  const parents = deep ? from.flatMap(withDescendants) : from;
  return parents.flatMap(childrenOf).filter(({ name }) => local === null || name === local);
}

function isContainer(outline: Outline, parent: Outline, isCollection: boolean): boolean {
  const children = childrenOf(outline);
  if (children.length === 0) return false;
  if (outline.largest > MAX_RECORD || outline.unfinished > MAX_UNFINISHED) return true;
  // Only the records can carry a container's attributes, and nothing can carry its text.
  const isEverEmpty = !children.some(({ parents }) => parents === outline.count);
  if (outline.repeats || outline.hasText || (isEverEmpty && outline.attributes.size > 0)) return false;
  if (isNamedAsRecord(outline, parent) || isAboutTheFile(outline) || isPairs(outline)) return false;
  if (hasManyKinds(outline)) return true;

  const singles = children.filter(({ repeats }) => !repeats);
  const values = singles.filter((child) => child.children.size === 0);
  const sections = singles.filter((child) => child.children.size > 0);
  const isOneThing = values.length >= 3 && sections.length >= 3;
  const isDocumentPerRecord = isCollection && outline.count > 1 && (values.length > 0 || sections.length > 2);
  if (isOneThing || isDocumentPerRecord) return false;
  if (singles.length === 0) return true;

  const lists = children.filter((child) =>
    child.repeats ? isStructured(child) : holdsList(child) && isContainer(child, outline, isCollection),
  );
  const rest = children.filter((child) => !isAboutTheFile(child));
  if (lists.length > 0 && sizeOf(lists) >= sizeOf(rest) / 2) return true;
  // With only one record nothing repeats. It is what is left beside the header.
  return rest.length === 1 && (isStructured(rest[0]) || rest[0].repeats);
}

/** Dozens of names that repeat are kinds of record, as in an XBRL report. */
function hasManyKinds(outline: Outline): boolean {
  return childrenOf(outline).filter((child) => child.repeats && isStructured(child)).length >= MANY_KINDS;
}

/** As `book` in `books` or `bookList`, or with an id in a parent that holds nothing else. */
function isNamedAsRecord(outline: Outline, parent: Outline): boolean {
  const [name, parentName] = [snakeCase(outline.name), snakeCase(parent.name)];
  const hasValues = outline.attributes.size > 0 || childrenOf(outline).some((child) => !isStructured(child));
  const plurals = [`${name}s`, `${name}es`, `${name.slice(0, -1)}ies`, `${name}_list`, `${name}_set`];
  const isOnlyChild = parent.depth > 0 && parent.children.size === 1;
  return (hasValues && plurals.includes(parentName)) || (isOnlyChild && outline.attributes.has('id'));
}

function isAboutTheFile({ name, depth }: Outline): boolean {
  return depth > 1 && ABOUT_THE_FILE.test(snakeCase(name));
}

/** Keys with plain values, as in a plist's `dict`. */
function isPairs(outline: Outline): boolean {
  const children = childrenOf(outline);
  const isHalfKeys = 2 * children[0].count === children.reduce((sum, { count }) => sum + count, 0);
  return children[0].name === 'key' && isHalfKeys && !children.some(holdsList);
}

function headersOf(container: Outline, containers: Outline[], named: Outline[]): Outline[] {
  const children = childrenOf(container);
  if (hasManyKinds(container)) return [];
  let values = 0;
  const end = children.findIndex((child) => {
    const parts = withDescendants(child);
    values += parts.reduce((sum, part) => sum + part.attributes.size + Number(part.children.size === 0), 0);
    // One with children directly under the root describes the file, and is worth a table.
    const isSection = child.children.size > 0 && container.depth === 1;
    const isTaken = containers.includes(child) || named.includes(child);
    const isIrregular = parts.some((part) => part.repeats || (part.hasText && part.children.size > 0));
    // If records are at several depths, a load refuses `../name` wherever that could be one of them.
    const isAmbiguous = containers.some(
      (other) => other.depth !== container.depth && outlinesAt(other, [child.name]).some((each) => each !== child),
    );
    return isSection || isTaken || isAmbiguous || isIrregular || child.isLate || values > MAX_HEADER_VALUES;
  });
  const isAlwaysCarried = (parent: Outline, among: Outline[]): boolean =>
    among.some(
      (child) =>
        child.parents === parent.count && (!containers.includes(child) || isAlwaysCarried(child, childrenOf(child))),
    );
  return end > 0 && isAlwaysCarried(container, children.slice(end)) ? children.slice(0, end) : [];
}

function sizeOf(outlines: Outline[]): number {
  return outlines.reduce((sum, { size }) => sum + size, 0);
}

function isStructured(outline: Outline): boolean {
  return outline.attributes.size > 0 || outline.children.size > 0;
}

function holdsList(outline: Outline): boolean {
  return childrenOf(outline).some((child) => child.repeats || holdsList(child));
}
