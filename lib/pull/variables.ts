// Puts the values of a source's variables in, and keeps them out of all that is shown or stored.
import { UsageError } from '../errors.ts';
import type { FeedSource } from '../feed/feed.ts';
import { VARIABLE, variablesOf } from '../feed/placeholders.ts';
import { decode, parseUrl } from './urls.ts';

export type VariableValues = Record<string, string | undefined>;

/** A shorter value, such as a user's name, would be found inside other words. */
const DISTINCT_LENGTH = 8;

export class Variables {
  /** In the order of the pattern's groups, with what is shown in the place of each. */
  private readonly secrets: { secret: string; shown: string }[] = [];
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
    for (const secret of [value, decode(value), ...parts.filter(({ length }) => length >= DISTINCT_LENGTH)])
      this.secrets.push({ secret, shown });
    this.secrets.sort((a, b) => b.secret.length - a.secret.length);
    const choices = this.secrets.map(({ secret }) => {
      const spellings = [...secret].map(spellingsOf).join('');
      return secret.length >= DISTINCT_LENGTH ? `(${spellings})` : `(?<![a-z0-9])(${spellings})(?![a-z0-9])`;
    });
    // The first choice leaves alone what is already masked.
    this.pattern = new RegExp([String.raw`\$\{\w+\}`, ...choices].join('|'), 'gi');
  }

  mask(text: string): string {
    if (!this.pattern) return text;
    return text.replace(this.pattern, (found, ...groups) => this.secrets.find((_, at) => groups[at])?.shown ?? found);
  }

  /** A value that was read from a file often ends with a line break. */
  private valueOf(name: string): string {
    return (this.values[name] ?? '').replace(/[\r\n]+$/, '');
  }
}

/** Servers differ in which characters they escape, and an address inside another is escaped twice. */
function spellingsOf(character: string): string {
  if (/[a-z0-9]/i.test(character)) return character;
  const escaped = Buffer.from(character).toString('hex').replace(/../g, '%(?:25)?$&');
  return `(?:${escaped}|${character.replace(/\W/g, '\\$&')}${character === ' ' ? '|\\+' : ''})`;
}
