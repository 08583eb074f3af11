// Parses the subset of XPath that feeds use.

import { FeedError } from '../errors.ts';
import { quote } from '../text.ts';
import { SIMPLE_NAME } from '../xml/bytes.ts';
import type { Namespaces } from '../xml/scopes.ts';
import { XML_NAMESPACE } from '../xml/scopes.ts';
import { intern } from '../xml/shapes.ts';
import type { Condition } from './path.ts';
import {
  type Branch,
  type Expression,
  goesToSiblings,
  makeStep,
  type NameTest,
  type Path,
  type Predicate,
  type Step,
  testsIn,
} from './path.ts';

const TOKEN = new RegExp(
  `\\s*((?:following|preceding)-sibling::|${SIMPLE_NAME}(?::(?:${SIMPLE_NAME}|\\*))?(?:\\s*\\()?|//|\\.\\.|\\d+|"[^"]*"|'[^']*'|\\S)`,
  'guy',
);
const NAME = new RegExp(`^(?:(${SIMPLE_NAME}):)?(${SIMPLE_NAME}|\\*)$`, 'u');
const SYNTAX =
  "Paths use / // . .. * @name text() | following-sibling:: preceding-sibling:: and the predicates [2] [@a] [@a='v'] " +
  "[child='v'] [.='v'], with not(), and, or. For anything more, give the column `xquery` in place of `path`.";
/** `PathProgress` uses one bit of an integer for each step. */
export const MAX_STEPS = 30;

export function parseExpression(text: string, namespaces: Namespaces): Expression {
  const parser = new Parser(text, namespaces);
  const expression = parser.expression();
  parser.finish();
  return expression;
}

/** Parses `records` or `rows`: a path that goes only downwards, and ends at elements. */
export function parseElementPath(text: string, namespaces: Namespaces): Path {
  const parser = new Parser(text, namespaces);
  const path = parser
    .path()
    .map(({ absolute, steps }) => ({ absolute, steps: removeParentSteps(steps, absolute, text) }));
  parser.finish();
  if (path.some(({ steps }) => steps.some((step) => step.axis !== 'child' && (!goesToSiblings(step) || step.isText)))) {
    throw new FeedError(`${quote(text)} must select elements. End it at the element, and read the value in a column.`);
  }
  if (path.some(({ absolute, steps }) => usesSiblings(absolute ? steps : steps.slice(0, 1).filter(goesToSiblings)))) {
    throw new FeedError(
      `${quote(text)} can go to siblings only inside the record. Select the elements by their names and positions, or use a relative \`rows\`.`,
    );
  }
  if (
    path.some(
      ({ absolute, steps }) => absolute && steps.some((step, index) => needsTextKept(step, index === steps.length - 1)),
    )
  ) {
    throw new FeedError(
      `${quote(text)} can test text() or . only last, with no position after it. Test a child or an attribute.`,
    );
  }
  for (const branch of path) checkSteps([branch], text);
  return path;
}

/** The bits that a `PathProgress` needs for a path. */
export function stepCount(path: Path): number {
  return path.reduce((count, { steps }) => count + steps.length + 1, 0);
}

export function checkSteps(path: Path, text: string): void {
  if (stepCount(path) > MAX_STEPS) throw new FeedError(`${quote(text)} has too many steps. Shorten it with // or *.`);
}

/** Whether a step tests text() where the cutter cannot. It has an element's text only while testing it as a record. */
function needsTextKept({ predicates }: Step, isLast: boolean): boolean {
  const test = predicates.findIndex((predicate) =>
    testsIn([predicate]).some(({ steps }) => (steps[0]?.axis ?? 'text') === 'text'),
  );
  return test >= 0 && (!isLast || predicates.slice(test).some(({ kind }) => kind === 'position'));
}

function usesSiblings(steps: Step[]): boolean {
  return steps.some(
    (step) => goesToSiblings(step) || testsIn(step.predicates).some((test) => usesSiblings(test.steps)),
  );
}

/** Turns `a/b/..` into `a[b]`. */
function removeParentSteps(steps: Step[], absolute: boolean, text: string): Step[] {
  const result: Step[] = [];
  for (const step of steps) {
    if (step.axis !== 'parent') {
      result.push(step);
      continue;
    }
    const child = result.pop();
    if (child?.deep && absolute && result.length === 0) result.push(makeStep('child', true));
    else if (!child || goesToSiblings(child) || child.deep || step.deep || result.length === 0) {
      throw new FeedError(`${quote(text)} cannot go up with "..". Select the element on the way down, as in a[b].`);
    }
    result[result.length - 1].predicates.push({ kind: 'match', steps: [{ ...child, deep: false }], value: null });
  }
  return result;
}

class Parser {
  private readonly tokens: string[];
  private next = 0;

  constructor(
    private readonly text: string,
    private readonly namespaces: Namespaces,
  ) {
    this.tokens = [...text.matchAll(TOKEN)].map(([, token]) => token.replace(/\s+\($/, '('));
  }

  expression(): Expression {
    if (this.take('record-number(')) return this.expectClose({ kind: 'record-number' });
    if (this.take('record-id(')) return this.expectClose({ kind: 'record-id' });
    if (this.take('outer-id('))
      return this.expectClose({ kind: 'outer-id', levels: this.take('.') ? 0 : this.levels() });
    if (this.take('file-name(')) return this.expectClose({ kind: 'origin', part: 'file' });
    if (this.take('entry-name(')) return this.expectClose({ kind: 'origin', part: 'entry' });
    if (this.take('position(')) {
      const levels = this.levels();
      return this.expectClose(levels === 0 ? { kind: 'position' } : { kind: 'ancestor-position', levels });
    }
    for (const kind of ['local-name', 'count'] as const) {
      if (!this.take(`${kind}(`)) continue;
      const isBare = kind === 'local-name' && this.peek() === ')';
      return this.expectClose({ kind, path: isBare ? [{ absolute: false, steps: [] }] : this.path() });
    }
    if (!this.take('(')) return { kind: 'value', path: this.path() };
    const path = this.path();
    for (const token of [')', '[', '1', ']']) this.expect(token);
    return { kind: 'value', path, isFirst: true };
  }

  path(): Path {
    const branches = [this.branch()];
    while (this.take('|')) branches.push(this.branch());
    return branches;
  }

  finish(): void {
    if (this.next < this.tokens.length) throw this.unexpected();
  }

  /** Reads `../..`, and so on. */
  private levels(): number {
    let levels = 0;
    while ((levels === 0 || this.take('/')) && this.take('..')) levels++;
    return levels;
  }

  private branch(): Branch {
    const absolute = this.peek().startsWith('/');
    const steps: Step[] = [];
    for (let first = !absolute; first || this.peek().startsWith('/'); first = false) {
      const step = this.step(!first && this.tokens[this.next++] === '//');
      if (step.axis !== 'self' || step.deep) steps.push(step);
    }
    return { absolute, steps };
  }

  private step(deep: boolean): Step {
    if (this.take('.')) return makeStep('self', deep);
    if (this.take('..')) return makeStep('parent', deep);
    const siblings = (['following-sibling', 'preceding-sibling'] as const).find((axis) => this.take(`${axis}::`));
    if (siblings && deep) throw this.unexpected(this.next - 1);
    let step: Step;
    if (this.take('text('))
      step = this.expectClose(siblings ? { ...makeStep(siblings), isText: true } : makeStep('text', deep));
    else step = makeStep(siblings ?? (this.take('@') ? 'attribute' : 'child'), deep, this.nameTest());
    while (this.take('[')) {
      step.predicates.push(this.predicate());
      this.expect(']');
    }
    return step;
  }

  private nameTest(): NameTest {
    const [, prefix, local] = NAME.exec(this.peek()) ?? [];
    if (!local) throw this.unexpected();
    this.next++;
    return { local: local === '*' ? null : intern(local), uri: prefix ? this.uriOf(prefix) : null };
  }

  private uriOf(prefix: string): string {
    if (Object.hasOwn(this.namespaces, prefix)) return this.namespaces[prefix];
    if (prefix === 'xml') return XML_NAMESPACE;
    throw new FeedError(
      `The prefix "${prefix}" in ${quote(this.text)} is unknown. Add it, with its URI, to \`namespaces\`.`,
    );
  }

  private predicate(): Predicate {
    if (/^\d/.test(this.peek())) {
      const position = Number(this.tokens[this.next++]);
      if (position === 0) throw new FeedError(`[0] in ${quote(this.text)} can never match. Positions start at 1.`);
      return { kind: 'position', position };
    }
    return this.condition('or');
  }

  /** `and` binds more tightly than `or`. */
  private condition(kind: 'or' | 'and'): Condition {
    const operands: Condition[] = [];
    do {
      operands.push(kind === 'or' ? this.condition('and') : this.operand());
      // A name and a bracket are one token, as for a function.
      if (this.peek() === `${kind}(`) this.tokens.splice(this.next, 1, kind, '(');
    } while (this.take(kind));
    return operands.length === 1 ? operands[0] : { kind, operands };
  }

  private operand(): Condition {
    if (this.take('not(')) return this.expectClose({ kind: 'not', operands: [this.condition('or')] });
    if (this.take('(')) return this.expectClose(this.condition('or'));
    const start = this.next;
    const { absolute, steps } = this.branch();
    const isPlain = (step: Step): boolean => !step.deep && step.axis !== 'parent';
    if (absolute || (steps.length === 0 && this.peek() !== '=') || !steps.every(isPlain)) throw this.unexpected(start);
    if (!this.take('=')) return { kind: 'match', steps, value: null };
    if (!/^(["']).*\1$/s.test(this.peek())) throw this.unexpected();
    return { kind: 'match', steps, value: Buffer.from(this.tokens[this.next++].slice(1, -1)) };
  }

  private expectClose<T>(result: T): T {
    this.expect(')');
    return result;
  }

  private peek(): string {
    return this.tokens[this.next] ?? '';
  }

  private take(token: string): boolean {
    const found = this.peek() === token;
    if (found) this.next++;
    return found;
  }

  private expect(token: string): void {
    if (!this.take(token)) throw this.unexpected();
  }

  private unexpected(at = this.next): FeedError {
    const found = at < this.tokens.length ? `has an unexpected ${quote(this.tokens[at])}` : 'ends too soon';
    return new FeedError(`The path ${quote(this.text)} ${found}. ${SYNTAX}`);
  }
}
