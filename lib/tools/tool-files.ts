// Parses the XML of a schema or of rules.
import { createRequire } from 'node:module';
import type * as slimdom from 'slimdom';
import { FeedError, messageOf } from '../errors.ts';
import { printable } from '../text.ts';

export function parseRoot(path: string, text: string): slimdom.Element {
  // It is required here, since most feeds do not need it, and reading a feed is synchronous.
  const { parseXmlDocument }: typeof slimdom = createRequire(import.meta.url)('slimdom');
  try {
    return parseXmlDocument(text, { treatCDataAsText: true }).documentElement as slimdom.Element;
  } catch (error) {
    throw new FeedError(`${path} is not well-formed. ${printable(messageOf(error).split('\n').slice(0, 2).join(' '))}`);
  }
}

/** The error's message lacks only the file's name. */
export function attribute(element: slimdom.Element, name: string): string {
  const value = element.getAttribute(name);
  if (value === null) throw new FeedError(`has a <${printable(element.nodeName)}> with no \`${name}\`. Give it one.`);
  return value;
}
