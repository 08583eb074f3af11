import { FeedError } from '../errors.ts';
import type { Namespaces } from '../xml/scopes.ts';
import { checkSteps, parseExpression } from './parse.ts';
import type { Path, Predicate, Step } from './path.ts';

/** A `recordCount` is read as the file streams by, so it can only lead down. */
export function parseCountPath(text: string, namespaces: Namespaces): Path {
  const expression = parseExpression(text, namespaces);
  const path = (expression.kind === 'value' && !expression.isFirst ? expression.path : []).map(
    ({ absolute, steps }) => ({
      absolute,
      steps: steps.filter(({ axis }) => axis !== 'text'),
    }),
  );
  if (
    path.length === 0 ||
    path.some(({ absolute, steps }) => !absolute || steps.length === 0 || !steps.every(leadsDown))
  )
    throw new FeedError(
      '`recordCount` must start with / or //, and lead down to the count, as in /file/trailer/count.',
    );
  checkSteps(path, text);
  return path;
}

function leadsDown({ axis, predicates }: Step): boolean {
  return axis !== 'parent' && !axis.endsWith('sibling') && predicates.every(looksDown);
}

function looksDown(predicate: Predicate): boolean {
  if (predicate.kind === 'position') return true;
  return predicate.kind === 'match' ? predicate.steps.every(leadsDown) : predicate.operands.every(looksDown);
}
