// Puts the values of a source's variables in, and keeps them out of all that is shown or stored.
import { UsageError } from '../errors.ts';
import type { FeedSource } from '../feed/feed.ts';
import { VARIABLE, variablesOf } from '../feed/placeholders.ts';
import { decode, parseUrl } from './urls.ts';

export type VariableValues = Record<string, string | undefined>;

/** A shorter value, such as a user's name, would be found inside other words. */
const DISTINCT_LENGTH = 8;

export class Variables {
  /** Each spelling of a secret, in lower case, and what is shown in its place. */
  private readonly masks = new Map<string, string>();
  private pattern: RegExp | undefined;

  constructor(
    source: FeedSource,
    private readonly values: VariableValues,
  ) {
    const names = variablesOf(source);
    const missing = names.filter((name) => !values[name]?.trim());
    if (missing.length > 0)
      throw new UsageError(
        `The source has no value for ${missing.join(' or ')}. Set it in the environment, or for a stack in Secrets Manager.`,
      );
    for (const name of names) this.addSecret(this.valueOf(name), `\${${name}}`);
  }

  fill(template: string): string {
    return template.replace(VARIABLE, (_, name: string) => this.valueOf(name));
  }

  /** A password or a parameter's value is escaped. Any other value is a piece of the address as it stands. */
  fillUrl(template: string): string {
    return template.replace(VARIABLE, (_, name: string, at: number) => {
      const [value, before] = [this.valueOf(name), template.slice(0, at)];
      const isInLogin = /^\w+:\/\/[^/]*$/.test(before) && /^[^/]*@/.test(template.slice(at));
      const isParameter = /[?&][^&]*=[^&]*$/.test(before) && !/%[0-9a-f]{2}/i.test(value);
      return isInLogin || isParameter ? encodeURIComponent(value) : value;
    });
  }

  private addSecret(value: string, shown: string): void {
    const url = /^\w+:\/\//.test(value) ? parseUrl(value) : undefined;
    // The links of a secret address repeat its parts.
    const parts = url ? [...url.pathname.split('/').slice(0, -1), ...url.searchParams.values()] : [];
    const escaped = new URL('http://host');
    escaped.pathname = value;
    const spellings = [value, decode(value), encodeURIComponent(value), escaped.pathname.slice(1)];
    for (const spelling of [...spellings, ...parts.filter(({ length }) => length >= DISTINCT_LENGTH)])
      if (spelling && !this.masks.has(spelling.toLowerCase())) this.masks.set(spelling.toLowerCase(), shown);
    const choices = [...this.masks.keys()]
      .sort((a, b) => b.length - a.length)
      .map((spelling) => {
        const literal = spelling.replace(/[^\w]/g, '\\$&');
        return spelling.length >= DISTINCT_LENGTH ? literal : `(?<![a-z0-9])${literal}(?![a-z0-9])`;
      });
    // The first choice leaves alone what is already masked.
    this.pattern = new RegExp([String.raw`\$\{\w+\}`, ...choices].join('|'), 'gi');
  }

  mask(text: string): string {
    return this.pattern ? text.replace(this.pattern, (found) => this.masks.get(found.toLowerCase()) ?? found) : text;
  }

  /** A value that was read from a file often ends with a line break. */
  private valueOf(name: string): string {
    return (this.values[name] ?? '').replace(/[\r\n]+$/, '');
  }
}
