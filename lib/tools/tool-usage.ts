// What the tools met in a file. Some faults, such as rules that match nothing, show only once all of it has been read.
import { LoadError } from '../errors.ts';
import { formatCount, listSome, plural, printable } from '../text.ts';

/**
 * Something that a tool looked for in the records: any node for the Schematron `rules`, a `//name` in an xquery or in a
 * rule's test, the last steps of a rule's context, or the nodes `beside` one.
 */
export type Search = 'rules' | 'beside' | `${'query //' | 'test //' | 'context '}${string}`;

/** A failed Schematron assertion that did not reject its record. */
export interface RuleWarning {
  /** The assertion's number in the rules. */
  assertion: number;
  message: string;
}

/** `message` is that of the first record. As that record's number differs, no two batches have equal usage with warnings. */
type WarningCount = { assertion: number; message: string; first: number; records: number };

export type ToolUsage = { sought: string[]; warnings: WarningCount[] };

const MAX_WARNINGS = 20;

export class ToolLog {
  readonly found = new Set<Search>();
  private readonly sought = new Set<Search>();
  private warnings: WarningCount[] = [];

  note(search: Search, isFound = false): void {
    this.sought.add(search);
    if (isFound) this.found.add(search);
  }

  /** Searches add up over all batches, but warnings are counted for each. */
  startBatch(): void {
    this.warnings = [];
  }

  count(warnings: RuleWarning[], record: number): void {
    const counts = warnings.map(({ assertion, message }) => ({ assertion, message, first: record, records: 1 }));
    this.warnings = addedUp([...this.warnings, ...counts]);
  }

  usage(): ToolUsage | undefined {
    return this.sought.size > 0 ? { sought: [...this.sought], warnings: this.warnings } : undefined;
  }
}

export function mergeToolUsage(a: ToolUsage | undefined, b: ToolUsage | undefined): ToolUsage | undefined {
  if (!a || !b) return a ?? b;
  return { sought: [...new Set([...a.sought, ...b.sought])], warnings: addedUp([...a.warnings, ...b.warnings]) };
}

function addedUp(counts: WarningCount[]): WarningCount[] {
  const totals = new Map<number, WarningCount>();
  for (const count of counts) {
    const other = totals.get(count.assertion);
    const earliest = other && other.first < count.first ? other : count;
    totals.set(count.assertion, { ...earliest, records: count.records + (other?.records ?? 0) });
  }
  return [...totals.values()];
}

/**
 * `found` has the searches that had a result, and `skeleton` the file's paths outside its records. Throws a LoadError if
 * an xquery sought what is only there.
 */
export function toolWarnings({ sought, warnings }: ToolUsage, found: string[], skeleton: string[]): string[] {
  const missed = sought.filter((search) => !found.includes(search));
  const outside = (kind: string): string[] => {
    const ends = missed.filter((search) => search.startsWith(kind)).map((search) => search.slice(kind.length));
    return skeleton
      .filter((path) => ends.some((end) => `/${path.replace(/[^/@]*:/g, '')}`.endsWith(`/${end}`)))
      .map(printable);
  };
  const [ofQueries, ofRules] = [outside('query //'), [...new Set([...outside('test //'), ...outside('context ')])]];
  if (ofQueries.length > 0) {
    throw new LoadError(
      `An xquery looks for ${listSome(ofQueries, 5)} from the root, but it sees only its record. Read that in a column with ` +
        '`path`, or write .// to search the record.',
    );
  }
  const ofFile = [
    missed.includes('rules') &&
      'No Schematron rule matched anything in the whole file, so nothing was checked. Check the contexts and their ' +
        'namespaces: a name with no prefix is in no namespace.',
    found.includes('beside') &&
      'The Schematron rules use preceding:: or following::, which see only their own record. Use a `key` to check across records.',
    ofRules.length > 0 &&
      `The Schematron rules name ${listSome(ofRules, 5)}, which they cannot check or read outside the records. ` +
        'If that matters, make `records` an element that holds it.',
  ];
  const kept = warnings.toSorted((a, b) => b.records - a.records || a.assertion - b.assertion);
  const lines = kept.map(
    ({ records, first, message }) =>
      `${plural(records, 'record has', 'records have')} a Schematron warning, first record ${formatCount(first)}: ${message}`,
  );
  const rest = lines.splice(MAX_WARNINGS).length;
  if (rest > 0) lines.push(`${plural(rest, 'more Schematron assertion')} gave warnings.`);
  return [...ofFile.filter((warning) => warning !== false), ...lines];
}
