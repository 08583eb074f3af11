// Reshapes each record with the feed's compiled style sheet.
import saxon from 'saxon-js';
import { messageOf, RecordError } from '../errors.ts';
import { printable } from '../text.ts';
import { REFERENCE } from '../xquery/query-text.ts';
import type { Compiled } from './style-sheet.ts';

/** From a record's markup to that of its replacement, which is empty if the record is left out. */
export type Reshape = (markup: string) => string;

/** They override `xsl:output`, since the result is parsed again at once. */
const OUTPUT = {
  method: 'xml',
  version: '1.0',
  encoding: 'UTF-8',
  indent: false,
  standalone: null,
  'omit-xml-declaration': true,
  'byte-order-mark': false,
  'undeclare-prefixes': false,
  'doctype-system': '',
  'doctype-public': '',
  'item-separator': '#absent',
};

const CDATA = /<!\[CDATA\[.*?\]\]>/gs;
/** In a section that `cdata-section-elements` asks for, a carriage return would be read back as a line feed. */
const keepReturns = (section: string): string => section.replaceAll('\r', ']]>&#13;<![CDATA[');

/** A character map may give what is not XML, such as `&nbsp;`. Such a character stays itself. */
function safeMappings({ C: declarations = [] }: Compiled): Record<string, string> {
  const mappings = declarations.flatMap(({ N: kind, C: children = [] }) => (kind === 'charMap' ? children : []));
  const unsafe = mappings.filter(({ s: text = '' }) => /[&<>"]/.test(text.replace(REFERENCE, '')));
  return Object.fromEntries(unsafe.map(({ c: code }) => [String.fromCodePoint(Number(code)), `&#${code};`]));
}

export function reshaper(compiled: string): Reshape {
  // Otherwise it prints a trace of each error, which the reject already reports.
  saxon.setLogLevel(0);
  const stylesheetInternal: Compiled = JSON.parse(compiled);
  const outputProperties = { ...OUTPUT, 'use-character-maps': safeMappings(stylesheetInternal) };
  return (sourceText) => {
    let message = '';
    const deliverMessage = ({ textContent }: { textContent: string }): void => {
      message = textContent;
    };
    try {
      const options = {
        stylesheetInternal,
        sourceText,
        destination: 'serialized',
        outputProperties,
        deliverMessage,
      };
      return (saxon.transform(options, 'sync').principalResult ?? '').trim().replace(CDATA, keepReturns);
    } catch (error) {
      const isStopped = error instanceof Object && 'code' in error && String(error.code).endsWith('XTMM9000');
      throw new RecordError(
        `The style sheet failed: ${printable((isStopped ? message : messageOf(error)).slice(0, 500))}`,
      );
    }
  };
}
