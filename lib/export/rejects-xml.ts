import { rejectsMarker } from '../batch/rejects-marker.ts';
import { modeForRejects } from '../feed/modes.ts';
import type { Report } from '../report.ts';
import type { RejectPage } from '../rows/reject.ts';
import { LITERAL_SECTION, NO_DECLARATIONS } from '../xml/doctype.ts';
import { writeDoctype } from '../xml/dtd.ts';

const SECTION_OR_TAG = new RegExp(`${LITERAL_SECTION}|<(/?)([^\\s/>]+)[^>"']*(?:(?:"[^"]*"|'[^']*')[^>"']*)*>`, 'gs');

interface OpenElement {
  name: string;
  /** The context that comes before its start tag. */
  before: string;
}

/** Writes rejects as XML, each under its own ancestors and headers, so that the same feed can load it. */
export async function* rejectsAsXml(
  pages: AsyncIterable<RejectPage>,
  { state, mode }: Pick<Report, 'state' | 'mode'>,
): AsyncIterable<string> {
  let written: string | undefined;
  let open: OpenElement[] = [];
  for await (const { declarations, rejects } of pages) {
    for (const { context, xml, line, reason } of rejects) {
      const isFirst = written === undefined;
      // Another root, or other headers under it, need a document of their own.
      if (written === undefined || context === '' || !context.startsWith(open[1]?.before ?? written)) {
        const root = /^<([^\s/>]+)/.exec(context || xml)?.[1] ?? 'records';
        const marker = state === 'published' ? `${rejectsMarker(modeForRejects(mode))}\n` : '';
        for (const { name } of open.splice(0).reverse()) yield `\n</${name}>`;
        // The byte-order mark overrides the feed's `encoding`, which describes the original file and not this one.
        yield isFirst ? `\ufeff<?xml version="1.0" encoding="UTF-8"?>\n${marker}` : '\n';
        yield writeDoctype(root, declarations ?? NO_DECLARATIONS);
        written = '';
      }
      while (!context.startsWith(written)) {
        const closed = open.pop() as OpenElement;
        yield `\n</${closed.name}>`;
        written = closed.before;
      }
      if (context !== written) open = openElements(context);
      yield `${context.slice(written.length)}\n<!-- Line ${line}: ${reason.replace(/-(?=-)/g, '- ').replace(/[\ufffe\uffff]/g, '?')} -->\n${xml}`;
      written = context;
    }
  }
  for (const { name } of open.reverse()) yield `\n</${name}>`;
  if (written !== undefined) yield '\n';
}

/** A context is well-formed, so a pattern is enough to find its tags. */
function openElements(context: string): OpenElement[] {
  const open: OpenElement[] = [];
  for (const { 0: tag, 1: slash, 2: name, index } of context.matchAll(SECTION_OR_TAG)) {
    if (slash) open.pop();
    else if (name && !tag.endsWith('/>')) open.push({ name, before: context.slice(0, index) });
  }
  return open;
}
