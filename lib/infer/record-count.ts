// Finds where a file counts its own records.
import type { Step } from '../path/path.ts';
import { trimSpace } from '../xml/bytes.ts';
import { recordsIn } from './element-roles.ts';
import { childrenOf } from './path-node.ts';
import type { ElementStats } from './stats.ts';
import type { TypeGuess } from './type-guess.ts';

const NAME_OF_COUNT = /count|total|num|records|rows|items|entries|size|anz|nombre|aantal/i;
/** A smaller number may be the same by chance, so its name must speak for it. */
const TELLING_NUMBER = 100;

interface Lone {
  steps: Step[];
  values: TypeGuess;
  /** That record is then not one of those that are counted. */
  isInRecord: boolean;
}

/** The steps to a value that comes once in the file, and is the number of its records. */
export function findRecordCount(top: ElementStats): Step[] | undefined {
  const records = recordsIn(top).reduce((sum, { count }) => sum + count, 0);
  const equal = loneValues(top, false).filter(({ values: { count, example = '' }, isInRecord }) => {
    const [text, others] = [trimSpace(example), records - Number(isInRecord)];
    return count === 1 && others > 0 && /^\d+$/.test(text) && Number(text) === others;
  });
  const named = equal.find(({ steps }) => NAME_OF_COUNT.test(steps.at(-1)?.local ?? ''));
  return (named ?? (records >= TELLING_NUMBER ? equal[0] : undefined))?.steps;
}

function loneValues(element: ElementStats, isBelowRecord: boolean): Lone[] {
  if (element.count > 1) return [];
  const isInRecord = isBelowRecord || element.role === 'record';
  const { path, attributes, text } = element;
  return [
    ...[...attributes].map(([step, values]) => ({ steps: [...path, step], values, isInRecord })),
    { steps: path, values: text, isInRecord },
    ...childrenOf(element).flatMap((child) => loneValues(child, isInRecord)),
  ];
}
