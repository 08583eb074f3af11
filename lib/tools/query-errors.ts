// Turns the errors of a query into the errors of a feed, a load or a record.
import { FeedError, LoadError, messageOf, RecordError } from '../errors.ts';
import { printable, quote } from '../text.ts';
import type { Namespaces } from '../xml/scopes.ts';
import { compileXQuery, scopeOf } from '../xquery/compile.ts';
import { QueryError } from '../xquery/items.ts';
import { OutsideError } from '../xquery/record-nodes.ts';

const MAX_MESSAGE = 300;

export function checkQuery(query: string, namespaces: Namespaces): void {
  compiled(quote(query), () => compileXQuery(query, scopeOf(namespaces)));
}

/** `label` says which query it is. */
export function compiled<T>(label: string, compile: () => T): T {
  try {
    return compile();
  } catch (error) {
    if (!(error instanceof QueryError || error instanceof RangeError)) throw error;
    throw new FeedError(`${label} is wrong. ${describe(error)}`);
  }
}

/** A query that leaves the record would do so for any record, so it fails the load. */
export function failureOf(error: unknown, label: string, advice: string): Error {
  if (error instanceof OutsideError)
    return new LoadError(`${label} reads ${printable(error.message)}, but it sees only its record. ${advice}`);
  return new RecordError(`${label} failed: ${describe(error)}`);
}

function describe(error: unknown): string {
  return printable(messageOf(error).slice(0, MAX_MESSAGE));
}
