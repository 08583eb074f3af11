import { KB, MB } from '../size.ts';
import type { Outline } from './outline.ts';

/** A repeated element with nothing of its own is a wrapper from this size, and any other from the next. */
const LARGE_WRAPPER = 64 * KB;
const LARGE_RECORD = 4 * MB;
/** A path has only so many steps. */
const MAX_CONTAINERS = 6;

/** The paths of the elements whose children are the records. The empty path makes the root a record. */
export function containersOf(top: Outline): string[] {
  const found = [...top.children].flatMap(([step, root]) => (isOneOfMany(root) ? [''] : within(`/${step}`, root)));
  if (found.length === 0 || found.includes('')) return [''];
  if (found.length <= MAX_CONTAINERS) return found;
  // Many lists side by side become one path.
  return [...new Set(found.map((path) => path.replace(/[^/]+$/, '*')))].slice(0, MAX_CONTAINERS);
}

/** As in an archive of invoices: many small documents, each with values of its own. */
function isOneOfMany(root: Outline): boolean {
  return (
    root.count > 1 &&
    root.largest < LARGE_WRAPPER &&
    childrenOf(root).some((child) => !child.repeats && child.children.size === 0)
  );
}

function within(path: string, outline: Outline): string[] {
  const children = [...outline.children];
  const repeated = childrenOf(outline).filter(({ repeats }) => repeats);
  const holders = children.filter(([, child]) => !child.repeats && holdsRepeats(child));
  const sizeOf = (outlines: Outline[]): number => outlines.reduce((sum, { size }) => sum + size, 0);

  const isList = repeated.some(isStructured) || sizeOf(repeated) >= sizeOf(holders.map(([, child]) => child));
  if (repeated.length > 0 && isList && !holders.some(([, child]) => child.largest > LARGE_RECORD)) {
    const areWrappers = repeated.every(isWrapper) && repeated.some(({ largest }) => largest > LARGE_WRAPPER);
    const areTooLarge = repeated.some((child) => child.largest > LARGE_RECORD && holdsRepeats(child));
    if (!areWrappers && !areTooLarge) return [path];
    return [`${path}/${children.length === 1 ? children[0][0] : '*'}`];
  }

  // A file with a single record looks like a header beside it, or like wrappers around it.
  const [only] = children;
  if (
    children.length === 1 &&
    isStructured(only[1]) &&
    hasOwnValues(only[1]) &&
    !childrenOf(only[1]).some(isListOfRecords)
  )
    return [path];
  const major = holders.filter(([, child]) => isWrapper(child) || child.size >= outline.size / 10);
  if (major.length > 0) {
    // After the first list, a wrapper with a single record in it is a list too, and no header.
    const lists = children
      .slice(children.indexOf(major[0]))
      .filter((entry) => major.includes(entry) || isWrapper(entry[1]));
    return lists.flatMap((entry) =>
      major.includes(entry) ? within(`${path}/${entry[0]}`, entry[1]) : [`${path}/${entry[0]}`],
    );
  }
  return children.length === 1 && isStructured(only[1])
    ? within(`${path}/${only[0]}`, only[1])
    : [path.slice(0, path.lastIndexOf('/'))];
}

function childrenOf(outline: Outline): Outline[] {
  return [...outline.children.values()];
}

function isStructured(outline: Outline): boolean {
  return outline.hasAttributes || outline.children.size > 0;
}

function hasOwnValues(outline: Outline): boolean {
  return outline.hasAttributes || childrenOf(outline).some((child) => !child.repeats && child.children.size === 0);
}

function isListOfRecords(outline: Outline): boolean {
  return outline.repeats ? isStructured(outline) : childrenOf(outline).some(isListOfRecords);
}

function holdsRepeats(outline: Outline): boolean {
  return childrenOf(outline).some((child) => child.repeats || holdsRepeats(child));
}

function isWrapper(outline: Outline): boolean {
  return !outline.hasAttributes && outline.children.size > 0 && childrenOf(outline).every(isStructured);
}
