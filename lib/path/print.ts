// Writes a parsed path as the text that parses to it.
import { type Namespaces, XML_NAMESPACE } from '../xml/scopes.ts';
import { type Branch, type Expression, goesToSiblings, type Path, type Predicate, type Step } from './path.ts';

export function printExpression(expression: Expression, namespaces: Namespaces): string {
  switch (expression.kind) {
    case 'value': {
      const path = printPath(expression.path, namespaces);
      return expression.isFirst ? `(${path})[1]` : path;
    }
    case 'local-name':
    case 'count':
      return `${expression.kind}(${printPath(expression.path, namespaces)})`;
    case 'origin':
      return `${expression.part}-name()`;
    case 'ancestor-position':
      return `position(${printLevels(expression.levels)})`;
    case 'outer-id':
      return `outer-id(${printLevels(expression.levels)})`;
    default:
      return `${expression.kind}()`;
  }
}

export function printPath(path: Path, namespaces: Namespaces): string {
  return path.map((branch) => printBranch(branch, namespaces)).join(' | ');
}

function printLevels(levels: number): string {
  return Array(levels).fill('..').join('/') || '.';
}

function printBranch({ absolute, steps }: Branch, namespaces: Namespaces): string {
  const text = steps.map((step) => (step.deep ? '//' : '/') + printStep(step, namespaces)).join('');
  if (absolute) return text || '/.';
  return steps.length === 0 || steps[0].deep ? `.${text}` : text.slice(1);
}

function printStep(step: Step, namespaces: Namespaces): string {
  const { axis, local, uri, isText, predicates } = step;
  if (axis === 'self' || axis === 'parent') return axis === 'self' ? '.' : '..';
  const start = goesToSiblings(step) ? `${axis}::` : axis === 'attribute' ? '@' : '';
  const prefix = uri === null ? '' : `${prefixOf(uri, namespaces)}:`;
  const test = axis === 'text' || isText ? 'text()' : prefix + (local ?? '*');
  return start + test + predicates.map((predicate) => `[${printPredicate(predicate, namespaces)}]`).join('');
}

function prefixOf(uri: string, namespaces: Namespaces): string | undefined {
  return uri === XML_NAMESPACE ? 'xml' : Object.keys(namespaces).find((prefix) => namespaces[prefix] === uri);
}

function printPredicate(predicate: Predicate, namespaces: Namespaces): string {
  if (predicate.kind === 'position') return String(predicate.position);
  if (predicate.kind === 'match') {
    const { steps, value } = predicate;
    const mark = value?.includes("'") ? '"' : "'";
    return printBranch({ absolute: false, steps }, namespaces) + (value ? `=${mark}${value}${mark}` : '');
  }
  const { kind, operands } = predicate;
  if (kind === 'not') return `not(${printPredicate(operands[0], namespaces)})`;
  return operands
    .map((operand) => {
      const text = printPredicate(operand, namespaces);
      return operand.kind === 'or' || operand.kind === 'and' ? `(${text})` : text;
    })
    .join(` ${kind} `);
}
