import { closest, distance } from 'fastest-levenshtein';
import { type Document, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument, visit } from 'yaml';
import { z } from 'zod';
import { FeedError, messageOf, SluiceError } from '../errors.ts';
import { AUTO } from '../source/encoding.ts';
import { quote } from '../text.ts';
import {
  columnSchema,
  deleteSchema,
  expectSchema,
  type FeedFile,
  feedSchema,
  limitsSchema,
  mergeSchema,
  sourceSchema,
  tableSchema,
} from './schema.ts';

export type Key = readonly PropertyKey[];

const EXPECTED: Record<string, string> = {
  object: 'a map',
  record: 'a map',
  array: 'a list in [brackets]',
  string: 'text',
  boolean: 'true or false',
};

/** In letters. Beyond it, a value is no misspelling of its nearest choice. */
const MAX_TYPO_DISTANCE = 3;

const QUOTE_THE_TYPE = 'Inside { }, a comma ends the value. Put quotes around the type, as in type: "numeric(12,2)".';

/** Earlier versions of `infer` wrote one file's guess into the feed, where it would garble the next. */
const OLD_GUESS = /^(?:windows-1252|utf-8) # the file does not declare its real encoding\s*$/i;

/** YAML would read `default: 0042` as 42, `1.10` as 1.1, and a column's name in `key: [2024]` as a number. */
const KEPT_AS_WRITTEN = ['default', 'equals', 'timezone'];
const NAME_LISTS = ['key', 'indexes', 'mergeKey'];

/** A feed file's YAML, which can say on which line a key stands. */
export class FeedText {
  readonly content: FeedFile;
  private readonly lines = new LineCounter();
  private readonly document: Document;
  /** The content with each map as a Map, which keeps the order of its keys. */
  private readonly ordered: unknown;

  constructor(
    readonly file: string,
    text: string,
  ) {
    this.document = parseDocument(text, { lineCounter: this.lines, prettyErrors: false, merge: true });
    const [syntax] = this.document.errors;
    if (syntax) {
      this.checkSpaces(text);
      const remedy =
        syntax.code === 'DUPLICATE_KEY'
          ? 'Remove one'
          : 'Check the indentation, and put quotes around a value that starts with @ or * or holds [ ] or ,';
      throw this.errorAt(syntax.pos[0], `${syntax.message}. ${remedy}.`);
    }
    visit(this.document, {
      Pair: (_, { key, value }): void => {
        if (!isScalar(key)) return;
        if (key.value === 'type' && isScalar(value) && /^numeric ?\([^)]*$/.test(String(value.value)))
          throw this.errorAt(key.range?.[0] ?? 0, QUOTE_THE_TYPE);
        // JavaScript would drop this key without a word.
        if (key.value === '__proto__')
          throw this.errorAt(key.range?.[0] ?? 0, 'The name "__proto__" is reserved. Choose another.');
        if (key.value === 'encoding' && isScalar(value) && OLD_GUESS.test(`${value.value} #${value.comment}`))
          value.value = AUTO;
        if (KEPT_AS_WRITTEN.includes(String(key.value)) || (NAME_LISTS.includes(String(key.value)) && isSeq(value)))
          keepAsWritten(value);
        if (key.value === 'nullIf' && isSeq(value))
          for (const item of value.items) if (isScalar(item)) item.value = item.source ?? item.value;
        if (/^\s/.test(String(key.value)) && key.type === 'PLAIN') this.checkSpaces(text);
      },
    });
    const result = feedSchema.safeParse(this.toData(), { reportInput: true, error: defaultProblem });
    if (!result.success) {
      this.checkSpaces(text);
      // An unknown key is often the misspelling of a missing one, so it comes first.
      const issues = result.error.issues.flatMap((issue) => innermost(issue, []));
      throw this.explain(issues.find(({ code }) => code === 'unrecognized_keys') ?? issues[0]);
    }
    this.content = result.data;
    this.ordered = this.document.toJS({ mapAsMap: true });
  }

  /** The pairs of the map at `key`, in the file's order. An object puts names such as 2024 before all others. */
  inOrder<T>(key: Key, map: Record<string, T>): [string, T][] {
    const pairsOf = (node: unknown): [string, unknown][] =>
      node instanceof Map ? [...node].map(([name, value]) => [String(name), value]) : [];
    const node = key.reduce((parent: unknown, part) => new Map(pairsOf(parent)).get(String(part)), this.ordered);
    const places = new Map(pairsOf(node).map(([name], place) => [name, place]));
    return Object.entries(map).sort(([a], [b]) => (places.get(a) ?? 0) - (places.get(b) ?? 0));
  }

  error(key: Key, message: string): FeedError {
    let node: unknown = this.document.contents;
    let offset = 0;
    for (const part of key) {
      const pair = isMap(node)
        ? node.items.find((item) => isScalar(item.key) && String(item.key.value) === part)
        : undefined;
      const item: unknown = isSeq(node) ? node.get(part, true) : pair?.key;
      if (isNode(item) && item.range) offset = item.range[0];
      node = pair ? pair.value : item;
    }
    return this.errorAt(offset, message);
  }

  /** Runs a check, and places any fault that it finds at a key. */
  at<T>(key: Key, check: () => T): T {
    try {
      return check();
    } catch (error) {
      throw error instanceof SluiceError ? this.error(key, error.message) : error;
    }
  }

  /** Text that is copied from a web page often has these in place of spaces. */
  private checkSpaces(text: string): void {
    const offset = text.search(/(?<=^[ -]*|^[^"'#\n]*:)[\u00a0\u2000-\u200a\u202f\u3000]/m);
    if (offset >= 0)
      throw this.errorAt(
        offset,
        'This line has a no-break space, which YAML does not take for a space. Replace each with an ordinary one.',
      );
  }

  private errorAt(offset: number, message: string): FeedError {
    return new FeedError(`${this.file}:${Math.max(1, this.lines.linePos(offset).line)}: ${message}`);
  }

  private toData(): unknown {
    try {
      return this.document.toJS();
    } catch (error) {
      let offset = 0;
      visit(this.document, {
        Alias: (_, node): void => {
          if (!node.resolve(this.document)) offset ||= node.range?.[0] ?? 0;
        },
      });
      throw this.errorAt(offset, `${messageOf(error)}. Put quotes around a value that starts with *.`);
    }
  }

  private explain(issue: z.core.$ZodIssue): FeedError {
    const { path } = issue;
    const name = path.length > 0 ? `\`${path.join('.')}\`` : 'The feed';
    if (issue.code === 'unrecognized_keys') {
      const [key] = issue.keys;
      return this.error([...path, key], `Unknown key ${quote(key)}. Did you mean "${closest(key, keysAt(path))}"?`);
    }
    if (issue.input === undefined) return this.error(path, `${name} is missing. Add it.`);
    if (issue.code === 'invalid_value') {
      const values = issue.values.map(String);
      const nearest = closest(String(issue.input), values);
      const choice = distance(String(issue.input), nearest) <= MAX_TYPO_DISTANCE ? ` Did you mean "${nearest}"?` : '';
      const all = values
        .filter((value) => !value.endsWith('[]'))
        .join(', ')
        .replace('numeric', 'numeric, numeric(p,s)');
      return this.error(path, `${name} cannot be ${quote(String(issue.input))}.${choice} The choices: ${all}.`);
    }
    return this.error(path, `${name} ${issue.message}.`);
  }
}

/** For the checks that have no message of their own in the schema. Each message follows a key's name. */
function defaultProblem(issue: z.core.$ZodRawIssue): string {
  if (issue.code === 'invalid_type') return `must be ${EXPECTED[issue.expected] ?? 'a whole number'}`;
  return `is wrong. ${z.locales.en().localeError(issue)}`;
}

function keepAsWritten(value: unknown): void {
  if (isSeq(value)) for (const item of value.items) keepAsWritten(item);
  else if (isScalar(value) && value.value !== null) value.value = value.source ?? value.value;
}

/** Looks inside a union for the alternative that the user meant. */
function innermost(issue: z.core.$ZodIssue, outer: Key): z.core.$ZodIssue[] {
  const path = [...outer, ...issue.path];
  const isMeant = (inner: z.core.$ZodIssue): boolean =>
    inner.path.length > 0 ||
    inner.code === 'unrecognized_keys' ||
    (inner.code === 'invalid_value' && path.at(-1) === 'type');
  const meant = issue.code === 'invalid_union' ? issue.errors.find((issues) => issues.some(isMeant)) : undefined;
  return meant ? meant.flatMap((inner) => innermost(inner, path)) : [{ ...issue, path }];
}

function keysAt(path: Key): string[] {
  if (path[0] === 'tables' && path[2] === 'expect') return Object.keys(expectSchema.shape);
  if (path[0] === 'tables') return Object.keys((path.length > 2 ? columnSchema : tableSchema).shape);
  if (path[0] === 'source') return Object.keys(sourceSchema.shape);
  if (path[0] === 'merge') return Object.keys((path.length > 1 ? deleteSchema : mergeSchema).shape);
  return Object.keys((path[0] === 'limits' ? limitsSchema : feedSchema).shape);
}
