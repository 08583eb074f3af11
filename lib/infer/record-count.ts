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
}

/** The steps to a value that comes once outside the records, and is their number. */
export function findRecordCount(top: ElementStats): Step[] | undefined {
  const records = recordsIn(top).reduce((sum, { count }) => sum + count, 0);
  const equal = loneValues(top).filter(({ values: { count, example = '' } }) => {
    const text = trimSpace(example);
    return count === 1 && /^\d+$/.test(text) && Number(text) === records;
  });
  const named = equal.find(({ steps }) => NAME_OF_COUNT.test(steps.at(-1)?.local ?? ''));
  return (named ?? (records >= TELLING_NUMBER ? equal[0] : undefined))?.steps;
}

function loneValues(element: ElementStats): Lone[] {
  if (element.role === 'record') return [];
  const { path, attributes, text } = element;
  return [
    ...[...attributes].map(([step, values]) => ({ steps: [...path, step], values })),
    { steps: path, values: text },
    ...childrenOf(element).flatMap(loneValues),
  ];
}
