/** Control characters, the marks that reverse the direction of text, and what is not a character, which SQS refuses. */
const UNPRINTABLE = /[\p{Cc}\p{Surrogate}\ufffe\uffff\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;
const QUOTE_LENGTH = 80;

/** Escapes characters that could control a terminal or forge a log line. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** Quotes, shortens and escapes a user's value for use in a message. */
export function quote(value: string): string {
  return printable(JSON.stringify(value.length > QUOTE_LENGTH ? `${value.slice(0, QUOTE_LENGTH)}…` : value));
}

export function formatCount(count: number): string {
  return String(Math.round(count)).replace(/\B(?=(\d{3})+$)/g, ',');
}

export function plural(count: number, noun: string, nouns = `${noun}s`): string {
  return `${formatCount(count)} ${count === 1 ? noun : nouns}`;
}

/** Joins the first few items, and counts the rest. */
export function listSome(items: readonly string[], max: number): string {
  const shown = items.slice(0, max).join(', ');
  return items.length > max ? `${shown} and ${formatCount(items.length - max)} more` : shown;
}

/** Formats a location for a message: `prices.zip (prices.xml), line 12`. */
export function formatLocation(file: string, entry: string | null = null, line?: number): string {
  return printable(`${file}${entry === null ? '' : ` (${entry})`}${line === undefined ? '' : `, line ${line}`}`);
}
