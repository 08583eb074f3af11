// Guesses where a file's records are. A "container" is an element whose children are the records.
import { KB, MB } from '../size.ts';
import type { Outline } from './outline.ts';

/**
 * Above these sizes, a repeated element is treated as a group of records. The first applies if it has no values of its
 * own.
 */
const LARGE_WRAPPER = 64 * KB;
const LARGE_RECORD = 4 * MB;
/** `records` has a limit on its steps, so it can list only a few containers. */
const MAX_CONTAINERS = 6;

/** The paths of the containers. The empty path means that the root element is the record. */
export function containersOf(top: Outline): string[] {
  const found = [...top.children].flatMap(([step, root]) =>
    isSmallDocumentSet(root) ? [''] : containersWithin(`/${step}`, root),
  );
  if (found.length === 0 || found.includes('')) return [''];
  if (found.length <= MAX_CONTAINERS) return found;
  // Too many containers: merge siblings into one path that ends in *.
  return [...new Set(found.map((path) => path.replace(/[^/]+$/, '*')))].slice(0, MAX_CONTAINERS);
}

/** Whether the file has many small documents that each have their own values, such as an archive of invoices. */
function isSmallDocumentSet(root: Outline): boolean {
  return (
    root.count > 1 &&
    root.largest < LARGE_WRAPPER &&
    childrenOf(root).some((child) => !child.repeats && child.children.size === 0)
  );
}

function containersWithin(path: string, outline: Outline): string[] {
  const children = [...outline.children];
  const repeated = childrenOf(outline).filter(({ repeats }) => repeats);
  const listParents = children.filter(([, child]) => !child.repeats && containsRepeats(child));
  const sizeOf = (outlines: Outline[]): number => outlines.reduce((sum, { size }) => sum + size, 0);

  const isList = repeated.some(isStructured) || sizeOf(repeated) >= sizeOf(listParents.map(([, child]) => child));
  if (repeated.length > 0 && isList && !listParents.some(([, child]) => child.largest > LARGE_RECORD)) {
    const areWrappers = repeated.every(isWrapper) && repeated.some(({ largest }) => largest > LARGE_WRAPPER);
    const areTooLarge = repeated.some((child) => child.largest > LARGE_RECORD && containsRepeats(child));
    if (!areWrappers && !areTooLarge) return [path];
    return [`${path}/${children.length === 1 ? children[0][0] : '*'}`];
  }

  // With only one record nothing repeats, so the record could be mistaken for a header or a wrapper.
  const [only] = children;
  if (
    children.length === 1 &&
    isStructured(only[1]) &&
    hasOwnValues(only[1]) &&
    !childrenOf(only[1]).some(isListOfRecords)
  )
    return [path];
  const mainLists = listParents.filter(([, child]) => isWrapper(child) || child.size >= outline.size / 10);
  if (mainLists.length > 0) {
    // After the first list, a wrapper with a single record is also a list, not a header.
    const lists = children
      .slice(children.indexOf(mainLists[0]))
      .filter((entry) => mainLists.includes(entry) || isWrapper(entry[1]));
    return lists.flatMap((entry) =>
      mainLists.includes(entry) ? containersWithin(`${path}/${entry[0]}`, entry[1]) : [`${path}/${entry[0]}`],
    );
  }
  return children.length === 1 && isStructured(only[1])
    ? containersWithin(`${path}/${only[0]}`, only[1])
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

function containsRepeats(outline: Outline): boolean {
  return childrenOf(outline).some((child) => child.repeats || containsRepeats(child));
}

/** Whether an element only groups other elements, and has no values of its own. */
function isWrapper(outline: Outline): boolean {
  return !outline.hasAttributes && outline.children.size > 0 && childrenOf(outline).every(isStructured);
}
