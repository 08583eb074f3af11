// Works out, from the feed alone, what its paths may read outside a record. Such elements are called headers.

import type { Feed } from '../feed/feed.ts';
import { parseElementPath, parseExpression } from '../path/parse.ts';
import { type Branch, goesToSiblings, makeStep, type Path, type Step, testsIn } from '../path/path.ts';

/** The part of a column's path that goes down again after `..` or `/` has left the record, as `title` in ../title. */
export interface HeaderRead {
  column: string;
  path: string;
  /** True if the column reads the text of the match, and not only its name or count. */
  isValue: boolean;
  /** How many levels above the record it starts, or null if it starts at the document. */
  levels: number | null;
  /** The path of the element that it starts at, if `rows` says. It then does not concern records elsewhere. */
  start?: Step[] | undefined;
  steps: Step[];
}

/** Describes elements that the skeleton must keep. They are matched by name only, without predicates. */
export interface KeepRule {
  /** The depth of the elements that `steps` start from, or null if that may be any. */
  depth: number | null;
  steps: Step[];
  /** Keep the content too, and not just the tags. */
  withContent: boolean;
}

export function headerReads(feed: Feed): HeaderRead[] {
  const { namespaces, merge } = feed;
  const records = parseElementPath(feed.records, namespaces);
  const readsOf = (column: string, text: string, rowDepth: number): HeaderRead[] => {
    const { kind, path = [] } = parseExpression(text, namespaces);
    return path.flatMap((branch) =>
      splitIntoReads(branch, rowDepth, { column, path: text, isValue: kind === 'value' }),
    );
  };

  const forTables = feed.tables.flatMap(({ name, rows, columns, outer }) =>
    (outer ? [] : parseElementPath(rows, namespaces)).flatMap((branch) => {
      const isExact = fixedDepth([branch]) !== null && (!branch.absolute || fixedDepth(records) !== null);
      const minDepth = minRowDepth(branch, records);
      return columns.flatMap((column) => {
        const label = `${name}.${column.name}`;
        // A row may be deeper than the minimum. Try one more depth for each `..`, since the path cannot go up further.
        const depths = isExact ? 1 : column.path.split('..').length;
        return Array.from({ length: depths }, (_, extra) => minDepth + extra).flatMap((rowDepth) =>
          readsOf(label, column.path, rowDepth).map((read) => ({ ...read, start: startOf(read, branch, rowDepth) })),
        );
      });
    }),
  );
  const forMerge = [...(merge?.key ?? []), ...(merge?.delete ? [merge.delete] : [])];
  return [...forTables, ...forMerge.flatMap(({ path }) => readsOf('merge', path, 0))];
}

function startOf({ levels }: HeaderRead, rows: Branch, rowDepth: number): Step[] | undefined {
  const depth = rows.absolute && levels !== null ? (fixedDepth([rows]) ?? -1) - rowDepth - levels : -1;
  return depth < 0 ? undefined : rows.steps.slice(0, depth);
}

/** What the columns of `outer` tables read in their own element. They wait for its end, so nothing comes too late. */
export function outerReads({ tables, namespaces }: Feed): (HeaderRead & { start: Step[] })[] {
  return tables.flatMap(({ name, rows, columns, outer }) =>
    (outer ? parseElementPath(rows, namespaces) : []).flatMap(({ steps: start }) =>
      columns.flatMap((column) => {
        const { kind, path = [] } = parseExpression(column.path, namespaces);
        const read = {
          column: `${name}.${column.name}`,
          path: column.path,
          isValue: kind === 'value',
          levels: 0,
          start,
        };
        return path.flatMap(({ steps }) => (steps[0]?.axis === 'attribute' ? [] : { ...read, steps }));
      }),
    ),
  );
}

/** The depth of the elements that a path selects, or null if it can vary. */
export function fixedDepth(path: Path): number | null {
  const depth = depthOf(path[0].steps);
  return path.every(({ steps }) => depthOf(steps) === depth && !steps.some(({ deep }) => deep)) ? depth : null;
}

function depthOf(steps: Step[]): number {
  return steps.filter((step) => !goesToSiblings(step)).length;
}

/** The minimum number of levels between a record and its rows. */
function minRowDepth({ absolute, steps }: Branch, records: Path): number {
  if (!absolute) return depthOf(steps);
  const names = records.map((branch) => branch.steps.at(-1)?.local ?? null);
  const mayBeRecord = ({ local }: Step): boolean => local === null || names.includes(null) || names.includes(local);
  // The record either matches one of the steps, or is one of the elements that a // skips.
  const byNames = steps.toReversed().findIndex((step, index) => mayBeRecord(step) || steps[steps.length - index]?.deep);
  const byDepth = steps.length - (fixedDepth(records) ?? steps.length);
  return Math.max(byDepth, byNames < 0 ? steps.length : byNames);
}

const ANY_DEPTH = makeStep('self', true);

/** Splits a path into reads. A new read starts each time that `..` reaches a higher ancestor of the record. */
function splitIntoReads(branch: Branch, rowDepth: number, origin: Omit<HeaderRead, 'levels' | 'steps'>): HeaderRead[] {
  if (branch.absolute) return [{ ...origin, levels: null, steps: branch.steps }];
  const reads: HeaderRead[] = [];
  let depth = rowDepth;
  let mayBeDeeper = false;
  for (const step of branch.steps) {
    const read = reads.at(-1);
    depth += step.axis === 'parent' ? -1 : step.axis === 'self' || goesToSiblings(step) ? 0 : 1;
    mayBeDeeper ||= read !== undefined && step.deep;
    if (-depth <= reads.length) read?.steps.push(step);
    else {
      if (read) read.isValue = false;
      reads.push({ ...origin, levels: -depth, steps: mayBeDeeper ? [ANY_DEPTH] : [] });
    }
  }
  // Ancestors' names and attributes are always in the context, so only reads of other elements are returned.
  return reads.filter(({ steps }) => steps.some((step) => step.axis === 'child' || step.deep || goesToSiblings(step)));
}

/** The rules for all the elements outside the records that columns and predicates may read. */
export function keepRulesOf(feed: Feed, reads: HeaderRead[]): KeepRule[] {
  const records = parseElementPath(feed.records, feed.namespaces);
  const recordDepth = fixedDepth(records);
  const forColumns = [...reads, ...outerReads(feed)].flatMap(({ levels, start, steps }) =>
    keepRulesAlong(
      start?.length ?? (levels === null ? 0 : recordDepth === null ? null : recordDepth - levels),
      steps,
      [],
    ),
  );
  // A predicate on an ancestor, as in /shop[country='UK']/item, needs that child while the ancestor is open.
  const rows = feed.tables.flatMap((table) => parseElementPath(table.rows, feed.namespaces));
  // Predicates on the last step see the whole element, so they need nothing kept, unless siblings are counted for a
  // position.
  const isCounted = ({ predicates }: Step): boolean => predicates.some(({ kind }) => kind === 'position');
  const predicates = [...records, ...rows.filter(({ absolute }) => absolute)].flatMap(({ steps }) =>
    steps.flatMap((step, index) => (index < steps.length - 1 || isCounted(step) ? step.predicates : [])),
  );
  const forPredicates = testsIn(predicates).flatMap((test) => keepRulesAlong(null, test.steps, []));
  return [...forColumns, ...forPredicates].filter(({ steps }) => steps.length > 0);
}

const ANY_DESCENDANT = makeStep('child', true);

/** The rules for one path. They may keep too much, which only costs memory, but never too little. */
function keepRulesAlong(depth: number | null, steps: Step[], from: Step[]): KeepRule[] {
  const rules: KeepRule[] = [];
  let trail = from;
  /** After a //, the path may be at any depth below `trail`. */
  let isBelow = false;
  const addRule = (withContent: boolean): void => {
    rules.push({ depth, steps: trail, withContent });
    if (isBelow) rules.push({ depth, steps: [...trail, ANY_DESCENDANT], withContent });
  };
  let isAtAttribute = false;
  for (const step of steps) {
    isBelow ||= step.deep;
    if (goesToSiblings(step)) {
      // The path passes through where it is now, and goes on as a step down from the parent.
      addRule(false);
      if (!isAtAttribute) {
        isBelow ||= trail.at(-1)?.deep === true;
        trail = trail.slice(0, -1);
      }
      if (step.isText) addRule(true);
    }
    if (step.axis === 'child' || (goesToSiblings(step) && !step.isText)) {
      trail = [...trail, { ...step, axis: 'child', deep: isBelow }];
      isBelow = false;
      if (step.predicates.length > 0) addRule(false);
      for (const test of testsIn(step.predicates)) rules.push(...keepRulesAlong(depth, test.steps, trail));
    } else if (step.axis !== 'self') addRule(step.axis === 'text');
    if (step.axis === 'parent' && !isAtAttribute) {
      isBelow ||= trail.at(-1)?.deep === true;
      trail = trail.slice(0, -1);
    }
    isAtAttribute = step.axis === 'attribute' || step.axis === 'text' || step.isText === true;
  }
  if (!isAtAttribute) addRule(true);
  return rules;
}
