// Says where in a file a table's rows and a column's values come from, so that two versions of a feed can be compared.
import { isDeepStrictEqual } from 'node:util';
import type { Plan } from '../../db/ledger/feed-plan.ts';
import type { Column, Table } from '../../feed/feed.ts';
import { parseElementPath, parseExpression } from '../../path/parse.ts';
import { IS_LEAF, type Step } from '../../path/path.ts';
import { printPath } from '../../path/print.ts';

/** Steps from the root, as text. A step with `[1]` or `[not(*)]` is the same as one without. */
export type Address = string[];

export interface RowAddress {
  steps: Address;
  /** How many of them lead to the record. */
  recordDepth: number;
}

export interface ColumnAddress {
  /** A value, or the number of the element at `steps`: among the records, its siblings, or the outer elements. */
  kind: 'value' | 'record' | 'position' | 'outer';
  steps: Address;
}

/** Undefined if the rows are in several places. */
export function rowAddress({ rows }: Table, plan: Plan): RowAddress | undefined {
  const records = parseElementPath(plan.records, plan.namespaces).map(({ steps }) => steps);
  const [{ absolute, steps }, ...others] = parseElementPath(rows, plan.namespaces);
  if (others.length > 0 || (!absolute && records.length > 1)) return undefined;
  const printed = (some: Step[]): Address => some.map((step) => printStep(step, plan));
  if (!absolute) return { steps: printed([...records[0], ...steps]), recordDepth: records[0].length };

  const isAny = ({ local }: Step, at: number): boolean => local === null || local === steps[at]?.local;
  const exact = records.find((record) =>
    record.every((step, at) => !step.deep && at < steps.length && isAny(step, at)),
  );
  if (exact) return { steps: printed(steps), recordDepth: exact.length };
  // For `//line`, the rows /l/line/tag and //line/tag are the same.
  for (const record of records.filter((each) => each.some(({ deep }) => deep))) {
    const at = steps.findIndex(({ local }) => local === record[record.length - 1].local);
    if (at >= 0) return { steps: printed([...record, ...steps.slice(at + 1)]), recordDepth: record.length };
  }
  return { steps: printed(steps), recordDepth: steps.length };
}

/** Undefined for a value that is computed, or that may come from several places. */
export function columnAddress(column: Column, row: RowAddress, plan: Plan): ColumnAddress | undefined {
  if (column.isComputed) return undefined;
  const expression = parseExpression(column.path, plan.namespaces);
  const above = (levels: number): Address => row.steps.slice(0, row.steps.length - levels);
  switch (expression.kind) {
    case 'record-id':
    case 'record-number':
      return { kind: 'record', steps: row.steps.slice(0, row.recordDepth) };
    case 'position':
      return { kind: 'position', steps: row.steps };
    case 'ancestor-position':
      return { kind: 'position', steps: above(expression.levels) };
    case 'outer-id':
      return { kind: 'outer', steps: above(expression.levels) };
    case 'value': {
      const [{ absolute, steps }, ...others] = expression.path;
      const address = absolute ? [] : [...row.steps];
      for (const step of steps) step.axis === 'parent' ? address.pop() : address.push(printStep(step, plan));
      return others.length > 0 ? undefined : { kind: 'value', steps: address };
    }
    default:
      return undefined;
  }
}

export function startsWith(address: Address, start: Address): boolean {
  return start.every((step, at) => step === address[at]);
}

export function isSame(a: ColumnAddress | undefined, b: ColumnAddress | undefined): boolean {
  return !!a && !!b && a.kind === b.kind && a.steps.length === b.steps.length && startsWith(a.steps, b.steps);
}

function printStep(step: Step, { namespaces }: Plan): string {
  const predicates = step.predicates.filter(
    (each) => !isDeepStrictEqual(each, IS_LEAF) && (each.kind !== 'position' || each.position !== 1),
  );
  return printPath([{ absolute: false, steps: [{ ...step, predicates }] }], namespaces);
}
