// The first pass of inference: a rough outline of the start of a file, from which to guess where its records are.
import sax from 'sax';
import { LoadError } from '../errors.ts';
import { documents } from '../source/documents.ts';
import { toUtf8 } from '../source/encoding.ts';
import type { Source } from '../source/source.ts';
import type { StepNamer } from './steps.ts';

/** A summary of all the elements with the same path. Sizes are in characters. */
export interface Outline {
  count: number;
  size: number;
  largest: number;
  repeats: boolean;
  hasAttributes: boolean;
  children: Map<string, Outline>;
}

const MAX_DEPTH = 12;

function emptyOutline(): Outline {
  return { count: 0, size: 0, largest: 0, repeats: false, hasAttributes: false, children: new Map() };
}

/**
 * Outlines the first `maxBytes` of a file. Errors are ignored here, since the second pass reports them with their
 * lines.
 */
export async function outlineOf(
  source: Source,
  encoding: string | undefined,
  steps: StepNamer,
  maxBytes: number,
  signal?: AbortSignal,
): Promise<Outline> {
  const top = emptyOutline();
  const warn = (): void => {};
  let budget = maxBytes;
  try {
    for await (const { chunks } of documents(source, { warn })) {
      const reader = outliner(top, steps);
      try {
        for await (const chunk of toUtf8(chunks, { encoding, warn })) {
          signal?.throwIfAborted();
          reader.write(chunk.toString());
          budget -= chunk.length;
          if (budget <= 0) return top;
        }
      } finally {
        reader.end();
      }
    }
  } catch (error) {
    if (!(error instanceof LoadError)) throw error;
  }
  return top;
}

/** Whether the outline has an element with this path. Prefixes are ignored. */
export function isOutlined(top: Outline, path: string): boolean {
  const local = (name: string): string => name.slice(name.indexOf(':') + 1);
  let level = [top];
  for (const name of path.split('/').slice(1, MAX_DEPTH)) {
    level = level.flatMap(({ children }) =>
      [...children].flatMap(([step, child]) => (local(step) === local(name) ? [child] : [])),
    );
  }
  return level.length > 0;
}

function outliner(top: Outline, steps: StepNamer): { write(text: string): void; end(): void } {
  const parser = sax.parser(true, { xmlns: true });
  const open = [{ outline: top, uri: undefined as string | undefined, start: 0, seen: new Set<Outline>() }];
  function close(): void {
    const { outline, start } = open.pop() as (typeof open)[number];
    outline.size += parser.position - start;
    outline.largest = Math.max(outline.largest, parser.position - start);
  }
  parser.onerror = () => void parser.resume();
  parser.onclosetag = () => open.length > 1 && close();
  parser.onopentag = (node) => {
    const tag = node as sax.QualifiedTag;
    const parent = open[open.length - 1];
    const step = steps.element(tag, parent.uri);
    const outline = parent.outline.children.get(step) ?? emptyOutline();
    if (open.length <= MAX_DEPTH) parent.outline.children.set(step, outline);
    outline.count++;
    outline.repeats ||= parent.seen.has(outline);
    outline.hasAttributes ||= Object.keys(tag.attributes).some((name) => !name.startsWith('xmlns'));
    parent.seen.add(outline);
    open.push({ outline, uri: tag.uri, start: parser.startTagPosition, seen: new Set() });
  };
  return {
    write: (text) => void parser.resume().write(text),
    end(): void {
      while (open.length > 1) close();
    },
  };
}
