// The output formats of `xmlsluice export`.
import type { Column } from '../feed/feed.ts';
import { type ScalarType, TYPES } from '../values/types.ts';
import type { Value } from '../values/value-format.ts';

export interface TableFile {
  /** Takes binary COPY data. */
  add(data: Buffer): void;
  /** Returns warnings. */
  finish(signal: AbortSignal | undefined): Promise<string[]>;
  close(): void;
}

export interface RowFormat {
  header: string;
  /** What comes before each column's value, and after the last. */
  prefixes: string[];
  lineEnd: string;
  /** JSON writes null and quotes all text. CSV writes nothing for NULL, and leaves plain text bare. */
  isJson: boolean;
  /** Whether even text with no special character may be changed. */
  changesText: boolean;
  render(value: Exclude<Value, null>, column: number): string;
}

/** Numbers keep every digit, as in PostgreSQL's `to_json`. */
export function jsonLines(columns: readonly Column[]): RowFormat {
  return {
    header: '',
    prefixes: columns.map(({ name }, index) => `${index === 0 ? '{' : ','}${JSON.stringify(name)}:`),
    lineEnd: '}\n',
    isJson: true,
    changesText: false,
    render: (value, column) => jsonOf(value, columns[column].type),
  };
}

function jsonOf(value: Value, type: ScalarType): string {
  if (value === null) return 'null';
  if (Array.isArray(value)) return `[${value.map((element) => jsonOf(element, type)).join(',')}]`;
  const text = textOf(value);
  const { renderedAs } = TYPES[type];
  // In valid JSON, a line end can only be white space.
  if (renderedAs === 'json') return text.replace(/[\r\n]/g, ' ');
  return renderedAs === 'boolean' || (renderedAs === 'number' && /\d$/.test(text)) ? text : JSON.stringify(text);
}

/**
 * PostgreSQL's CSV format, which COPY reads back exactly: NULL is an empty field, and empty text is "". For a
 * spreadsheet, it adds a byte-order mark, and an apostrophe before any text that looks like a formula.
 */
export function csv(columns: readonly Column[], forSpreadsheet: boolean): RowFormat {
  function cell(text: string, isUserText: boolean): string {
    const safe = forSpreadsheet && isUserText && /^(?:\s*[=+\-@＝＋－＠]|[\t\r\n])/.test(text) ? `'${text}` : text;
    return /^(?:\\\.)?$|[",;\t\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
  }
  const holdsText = columns.map(({ type }) => ['text', 'json'].includes(TYPES[type].renderedAs));
  return {
    header: `${forSpreadsheet ? '\ufeff' : ''}${columns.map(({ name }) => cell(name, true)).join(',')}\n`,
    prefixes: columns.map((_, index) => (index === 0 ? '' : ',')),
    lineEnd: '\n',
    isJson: false,
    changesText: forSpreadsheet,
    render: (value, column) => cell(textOf(value), holdsText[column]),
  };
}

/** A value in PostgreSQL's text input format. */
export function textOf(value: Exclude<Value, null>): string {
  if (value instanceof Uint8Array) return `\\x${Buffer.from(value).toString('hex')}`;
  if (!Array.isArray(value)) return Object.is(value, -0) ? '-0' : String(value);
  const quoted = (text: string): string =>
    /^(?:null)?$|[\s",\\{}]/i.test(text) ? `"${text.replace(/["\\]/g, '\\$&')}"` : text;
  return `{${value.map((element) => (element === null ? 'NULL' : quoted(textOf(element)))).join(',')}}`;
}
