// Guesses where a file's records are. A "container" is an element above the records.
import { LoadError } from '../errors.ts';
import { makeStep, type Path, type Step } from '../path/path.ts';
import { MB } from '../size.ts';
import { formatCount } from '../text.ts';
import { snakeCase } from './naming.ts';
import { type Outline, outlinesAt, type Sample } from './outline.ts';
import { childrenOf, isPairs, withDescendants } from './path-node.ts';
import { TOO_MANY_FOR_COLUMNS } from './same-shape.ts';
import { fromRoot } from './step-namer.ts';
import type { Survey } from './survey.ts';

/** The size above which an element cannot be a record; and the same for one whose end is not in the sample. */
const MAX_RECORD = 32 * MB;
const MAX_UNFINISHED = 4 * MB;
/** Keys and values stay together in one record up to this size. */
const MAX_PAIRS = 4 * MB;
/** Each element outside the records is tried against each branch of `records`. */
const MAX_BRANCHES = 1000;
const MANY_KINDS = 40;
const ABOUT_THE_FILE = /(?:^|_)(?:head|header|hdr|meta|metadata|trailer|footer|copyright)(?:_|$)/;
const ANY = makeStep('child');

/** An outline, or an element's statistics. */
interface Part {
  repeats: boolean;
  attributes: { size: number };
  children: { size: number };
}

export interface Layout {
  top: Outline;
  /** The document is always among them. */
  containers: Set<Outline>;
  /** The records that the user or an earlier feed has chosen. */
  named: Set<Outline>;
  /** Selects every child of a container that is not a container itself. */
  everything: Path;
}

/** `records` is the user's choice. Where it matches nothing, the records are guessed. */
export function layoutOf({ top, isCollection }: Pick<Sample, 'top' | 'isCollection'>, records: Path = []): Layout {
  const named = new Set<Outline>();
  const aboveNamed = new Set<Outline>();
  for (const { steps } of records) {
    let level = [top];
    for (const step of steps) {
      // What held records in an earlier file stays a container, even if it is empty in this one.
      for (const outline of level) if (!step.deep && !outline.hasText) aboveNamed.add(outline);
      level = matching(level, step);
    }
    for (const record of level) {
      named.add(record);
      for (let above = record.parent; above; above = above.parent) aboveNamed.add(above);
    }
  }

  const containers = new Set<Outline>();
  function add(container: Outline): void {
    containers.add(container);
    const isCrowded = container.children.size >= TOO_MANY_FOR_COLUMNS;
    for (const child of childrenOf(container)) {
      if (named.has(child)) continue;
      if (aboveNamed.has(child) || isTooLarge(child) || (!isCrowded && isContainer(child, container, isCollection)))
        add(child);
    }
  }
  add(top);
  const everything = everythingIn(top, containers);
  if (everything.length <= MAX_BRANCHES) return { top, containers, named, everything };
  throw new LoadError(
    `The file has more than ${formatCount(MAX_BRANCHES)} kinds of element around its lists, which is too many to infer a feed from. ` +
      'Choose larger records with --records, or write a feed.',
  );
}

/** Whether the rest of the file has an element outside the records, or a record that is too large. */
export function isMisleading({ top, containers }: Layout, survey: Survey): boolean {
  return (
    survey.largestRecord > 1.5 * MAX_RECORD ||
    survey.outside.some((names) => !outlinesAt(top, names).some((outline) => containers.has(outline)))
  );
}

function everythingIn(container: Outline, containers: Set<Outline>): Path {
  const children = childrenOf(container);
  if (!children.some((child) => containers.has(child))) return fromRoot([...container.path, ANY]);
  return children.flatMap((child) => (containers.has(child) ? everythingIn(child, containers) : fromRoot(child.path)));
}

/** Predicates and prefixes are ignored. */
function matching(from: Outline[], { deep, local }: Step): Outline[] {
  const parents = deep ? from.flatMap(withDescendants) : from;
  return parents.flatMap(childrenOf).filter(({ name }) => local === null || name === local);
}

function isTooLarge({ children, largest, unfinished }: Outline): boolean {
  return children.size > 0 && (largest > MAX_RECORD || unfinished > MAX_UNFINISHED);
}

function isContainer(outline: Outline, parent: Outline, isCollection: boolean): boolean {
  const children = childrenOf(outline);
  if (children.length === 0) return false;
  if (isTooLarge(outline)) return true;
  // One that has attributes and may be empty is a thing in itself, and no column can read a container's text.
  const isEverEmpty = !children.some(({ parents }) => parents === outline.count);
  if (outline.repeats || outline.hasText || (isEverEmpty && outline.attributes.size > 0)) return false;
  if (isNamedAsRecord(outline, parent) || isAboutTheFile(outline) || isSmallPairs(outline)) return false;
  if (hasManyKinds(children)) return true;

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
export function hasManyKinds(children: Part[]): boolean {
  return children.filter((child) => child.repeats && isStructured(child)).length >= MANY_KINDS;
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

function isSmallPairs(outline: Outline): boolean {
  return isPairs(outline) && (outline.largest <= MAX_PAIRS || !childrenOf(outline).some(holdsList));
}

function sizeOf(outlines: Outline[]): number {
  return outlines.reduce((sum, { size }) => sum + size, 0);
}

function isStructured(outline: Part): boolean {
  return outline.attributes.size > 0 || outline.children.size > 0;
}

function holdsList(outline: Outline): boolean {
  return childrenOf(outline).some((child) => child.repeats || holdsList(child));
}
