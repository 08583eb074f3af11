// Reshapes each record with the feed's compiled style sheet.
import saxon from 'saxon-js';
import { messageOf, RecordError } from '../errors.ts';
import { printable } from '../text.ts';

/** From a record's markup to that of its replacement, which is empty if the record is left out. */
export type Reshape = (markup: string) => string;

/** They override `xsl:output`, since the result is parsed again at once. */
const OUTPUT = { method: 'xml', 'omit-xml-declaration': true, indent: false, encoding: 'UTF-8' };

export function reshaper(compiled: string): Reshape {
  // Otherwise it prints a trace of each error, which the reject already reports.
  saxon.setLogLevel(0);
  const stylesheetInternal: unknown = JSON.parse(compiled);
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
        outputProperties: OUTPUT,
        deliverMessage,
      };
      return (saxon.transform(options, 'sync').principalResult ?? '').replace(/^\s*<!DOCTYPE[^>]*>/, '').trim();
    } catch (error) {
      const isStopped = error instanceof Object && 'code' in error && String(error.code).endsWith('XTMM9000');
      throw new RecordError(
        `The style sheet failed: ${printable((isStopped ? message : messageOf(error)).slice(0, 500))}`,
      );
    }
  };
}
