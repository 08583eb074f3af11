// Reads a query's tokens, and knows the names that are in scope there.
import { quote } from '../text.ts';
import { NAME_PART, NCNAME } from './casts.ts';
import type { Environment, Evaluate } from './dynamic-context.ts';
import { fail, type QName, type Sequence } from './items.ts';

export const FN = 'http://www.w3.org/2005/xpath-functions';
export const XS = 'http://www.w3.org/2001/XMLSchema';
export const PREDECLARED: Record<string, string> = {
  xml: 'http://www.w3.org/XML/1998/namespace',
  xs: XS,
  xsi: `${XS}-instance`,
  fn: FN,
  map: `${FN}/map`,
  array: `${FN}/array`,
  math: `${FN}/math`,
  local: 'http://www.w3.org/2005/xquery-local-functions',
};

export const NAME = new RegExp(`Q\\{[^{}]*\\}${NCNAME}|${NCNAME}(?::${NCNAME})?`, 'uy');
export const REFERENCE = /&(?:#x[\da-fA-F]+|#\d+|lt|gt|amp|quot|apos);/g;
const ENTITIES: Record<string, string> = { '&lt;': '<', '&gt;': '>', '&amp;': '&', '&quot;': '"', '&apos;': "'" };
const NAME_GOES_ON = new RegExp(`[${NAME_PART}]`, 'uy');
const STRING = /"(?:[^"]|"")*"|'(?:[^']|'')*'/y;

export type Call = (args: Sequence[], env: Environment) => Sequence;

export interface Scope {
  /** By prefix. The empty prefix is for elements. */
  namespaces: Record<string, string>;
  /** Expanded names. */
  variables: string[];
  /** By expanded name, `#` and arity. */
  functions: Map<string, Call>;
}

/** The grammar's two entry points, for the parts of it that are in other files. */
export interface Grammar {
  /** Expressions with commas between them. */
  sequence(text: QueryText): Evaluate;
  single(text: QueryText): Evaluate;
}

export const expandedName = ({ uri, local }: Pick<QName, 'uri' | 'local'>): string =>
  uri ? `Q{${uri}}${local}` : local;

export function resolveName(name: string, namespaces: Scope['namespaces'], fallback: string): QName {
  const [, uri, prefix = '', local] = /^(?:Q\{(.*)\}|(.*):)?(.*)$/s.exec(name) as string[];
  if (!prefix) return { uri: uri ?? fallback, prefix, local };
  if (!Object.hasOwn(namespaces, prefix)) fail('XPST0081', `The prefix ${prefix} has no namespace.`);
  return { uri: namespaces[prefix], prefix, local };
}

export function characterOf(code: number): string {
  const isAllowed =
    code < 0x20 ? [9, 10, 13].includes(code) : code < 0xd800 || (code >= 0xe000 && code < 0xfffe) || code >= 0x10000;
  return isAllowed && code <= 0x10ffff ? String.fromCodePoint(code) : fail('FOCH0001', `XML has no character ${code}.`);
}

export function expandReferences(text: string): string {
  return text.replace(REFERENCE, (written) => ENTITIES[written] ?? characterOf(Number(`0${written.slice(2, -1)}`)));
}

export class QueryText {
  at = 0;
  /** Checks that wait for the end, since a function may be declared after its first call. */
  readonly atEnd: (() => void)[] = [];
  /** The variables of `declare variable`, which are in scope before their declarations too. */
  readonly globals: string[] = [];
  /** Whether the steps that are being read are a pattern's own, and not those of its predicates. */
  inPattern = false;
  /** The namespace of a function's name that has no prefix. */
  functionNamespace = FN;

  /** In XQuery, but not in XPath, a string may have `references` such as `&#10;`. */
  constructor(
    readonly source: string,
    public scope: Scope,
    private readonly grammar: Grammar,
    private readonly hasReferences: boolean,
  ) {}

  sequence(): Evaluate {
    return this.grammar.sequence(this);
  }

  single(): Evaluate {
    return this.grammar.single(this);
  }

  /** What follows an opening bracket, up to `close`. It may be empty. */
  until(close: string): Evaluate {
    const inner: Evaluate = this.sees(close) ? () => [] : this.sequence();
    this.expect(close);
    return inner;
  }

  enclosed(): Evaluate {
    this.expect('{');
    return this.until('}');
  }

  /** One or more, with commas between them. */
  list<T>(read: () => T): T[] {
    const all = [read()];
    while (this.take(',')) all.push(read());
    return all;
  }

  listUntil<T>(close: string, read: () => T): T[] {
    const all = this.sees(close) ? [] : this.list(read);
    this.expect(close);
    return all;
  }

  /** Names that are declared while `read` runs are forgotten after it. */
  nested<T>(read: () => T): T {
    const outer = this.scope;
    this.scope = { ...outer };
    const result = read();
    this.scope = outer;
    return result;
  }

  declare(variable: string): void {
    this.scope.variables = [...this.scope.variables, variable];
  }

  /** Takes a match of a sticky pattern right here, with no space before it. */
  raw(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.at;
    const [found] = pattern.exec(this.source) ?? [];
    this.at += found?.length ?? 0;
    return found;
  }

  match(pattern: RegExp): string | undefined {
    this.skipSpace();
    return this.raw(pattern);
  }

  /** Takes all of the tokens or none. */
  take(...tokens: (string | RegExp)[]): boolean {
    const start = this.at;
    for (const token of tokens) {
      if (typeof token === 'string' ? this.takeWord(token) : this.match(token)) continue;
      this.at = start;
      return false;
    }
    return true;
  }

  takeOneOf<T extends string>(tokens: readonly T[]): T | undefined {
    this.skipSpace();
    const next = this.source[this.at];
    return tokens.find((token) => token[0] === next && this.take(token));
  }

  sees(...tokens: (string | RegExp)[]): boolean {
    const start = this.at;
    const isNext = this.take(...tokens);
    this.at = start;
    return isNext;
  }

  expect(...tokens: string[]): void {
    if (!this.take(...tokens)) this.expected(quote(tokens.join(' ')));
  }

  expected(what: string): never {
    this.skipSpace();
    const rest = this.source.slice(this.at, this.at + 30);
    return fail('XPST0003', `Expected ${what}, but found ${rest ? quote(rest) : 'the end'}.`);
  }

  end(): void {
    this.skipSpace();
    if (this.at < this.source.length) this.expected('an operator or the end');
    for (const check of this.atEnd) check();
  }

  /** A name with no prefix is in the namespace `fallback`. */
  name(fallback: string): QName {
    return resolveName(this.match(NAME) ?? this.expected('a name'), this.scope.namespaces, fallback);
  }

  /** Takes annotations such as `%private`, which change nothing here, and then the tokens. Or it takes nothing. */
  takeAnnotated(...tokens: string[]): boolean {
    const start = this.at;
    while (this.take('%', NAME)) if (this.take('(')) this.until(')');
    if (this.take(...tokens)) return true;
    this.at = start;
    return false;
  }

  variable(): string {
    this.expect('$');
    return expandedName(this.name(''));
  }

  string(): string | undefined {
    const written = this.match(STRING);
    if (written === undefined) return undefined;
    const text = written.slice(1, -1).replaceAll(written[0] + written[0], written[0]);
    return this.hasReferences ? expandReferences(text) : text;
  }

  private takeWord(token: string): boolean {
    this.skipSpace();
    if (!this.source.startsWith(token, this.at)) return false;
    this.at += token.length;
    return !/[a-z]$/i.test(token) || this.raw(NAME_GOES_ON) === undefined;
  }

  private skipSpace(): void {
    const { source } = this;
    if (source[this.at] > ' ' && source[this.at] !== '(') return;
    for (let comments = 0; this.at < source.length; this.at++) {
      const step = source.startsWith('(:', this.at) ? 1 : comments > 0 && source.startsWith(':)', this.at) ? -1 : 0;
      comments += step;
      if (step !== 0) this.at++;
      else if (comments === 0 && source[this.at] > ' ') return;
      if (comments > 0 && this.at >= source.length - 1) fail('XPST0003', 'A comment is not closed.');
    }
  }
}
