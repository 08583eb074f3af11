// XML to COPY bytes, against sax doing nothing. Run as a process of its own for each document, as a loader is.
import { StringDecoder } from 'node:string_decoder';
import sax from 'sax';
import { totalRows } from '../lib/report.ts';
import { FileRows } from '../lib/rows/file-rows.ts';
import { KB, MB } from '../lib/size.ts';
import { mustEqual, race } from './measure.ts';
import { SAMPLES } from './sample-documents.ts';

export interface ParsingResult {
  name: string;
  /** MB a second. */
  sax: number;
  xmlsluice: number;
}

const SAX_CHUNK = 64 * KB;

const [shape, megabytes, runs] = process.argv.slice(2);
const { name, xml, feed, rows } = SAMPLES[shape as keyof typeof SAMPLES](Number(megabytes) * MB);

const seconds = await race(Number(runs), {
  sax(): void {
    const parser = sax.parser(true);
    const decoder = new StringDecoder();
    for (let at = 0; at < xml.length; at += SAX_CHUNK) parser.write(decoder.write(xml.subarray(at, at + SAX_CHUNK)));
    parser.close();
  },
  // Checking the UTF-8, cutting, scanning and encoding, all on this thread.
  async xmlsluice(): Promise<void> {
    const source = { name, size: xml.length, read: async (start: number, end: number) => xml.subarray(start, end) };
    const file = new FileRows(source, feed, { mode: 'replace' });
    for await (const _chunk of file.chunks());
    mustEqual(`The row count of ${name}`, totalRows(file.counts), rows);
  },
});

const size = xml.length / MB;
console.log(
  JSON.stringify({ name, sax: size / seconds.sax, xmlsluice: size / seconds.xmlsluice } satisfies ParsingResult),
);
