// The first pass of inference: a rough outline of the start of a file, from which to guess where its records are.
import sax from 'sax';
import { LoadError } from '../errors.ts';
import type { Step } from '../path/path.ts';
import { documents } from '../source/documents.ts';
import { toUtf8 } from '../source/encoding.ts';
import type { Source } from '../source/source.ts';
import { SCHEMA_INSTANCE } from '../xml/scopes.ts';
import { childrenOf, PathNode } from './path-node.ts';
import type { Settings } from './settings.ts';
import type { StepNamer, XmlName } from './step-namer.ts';

/** A summary of all the elements with the same path. Sizes are in characters. */
export class Outline extends PathNode<Outline> {
  largest = 0;
  /** The size so far of one that was still open where the sample ended. */
  unfinished = 0;
  hasText = false;
  readonly attributes = new Set<string>();

  protected makeChild(step: Step): Outline {
    return new Outline(this, [step]);
  }
}

export interface Sample {
  top: Outline;
  isWhole: boolean;
  /** It stopped where elements nest deeper than a load allows by default. */
  isTooDeep?: boolean;
  /** A file holds more than one document, as entries or one after another. */
  isCollection: boolean;
  hasSeveralRoots: boolean;
  /** An archive has other things in it, and all of its documents are named `*.xml`. */
  hasOtherEntries: boolean;
}

const MAX_DEPTH = 12;
/** sax takes quadratic time on deep nesting, and the second pass refuses it anyway. */
const MAX_NESTING = 300;
const SLICE = 16384;

/** Outlines the first `maxBytes` of each file. Errors are ignored, since the second pass reports them with their lines. */
export async function sampleOf(
  sources: Source[],
  { encoding, entries }: Settings,
  steps: StepNamer,
  maxBytes: number,
  signal?: AbortSignal,
): Promise<Sample> {
  const sample: Sample = {
    top: new Outline(),
    isWhole: true,
    isCollection: false,
    hasSeveralRoots: false,
    hasOtherEntries: false,
  };

  async function read(source: Source): Promise<boolean> {
    let [budget, roots, areNamedXml] = [maxBytes, 0, true];
    const warn = (): void => void Object.assign(sample, { hasOtherEntries: areNamedXml });
    for await (const { chunks, entry } of documents(source, { entries, warn })) {
      areNamedXml &&= /^[^/]*\.xml$/.test(entry ?? '');
      const reader = new Outliner(sample.top, steps);
      try {
        for await (const chunk of toUtf8(chunks, { encoding, warn: () => {} })) {
          signal?.throwIfAborted();
          budget -= chunk.length;
          sample.isTooDeep ||= !reader.write(chunk.toString());
          if (sample.isTooDeep || budget <= 0) return false;
        }
      } finally {
        reader.end();
        roots += reader.roots;
        sample.isCollection ||= roots > 1;
        sample.hasSeveralRoots ||= reader.roots > 1;
      }
    }
    return true;
  }

  for (const source of sources) {
    try {
      if (!(await read(source))) sample.isWhole = false;
    } catch (error) {
      if (!(error instanceof LoadError)) throw error;
    }
  }
  return sample;
}

/** The outlines that these local names lead to. */
export function outlinesAt(from: Outline, names: string[]): Outline[] {
  return names.reduce((level, name) => level.flatMap(childrenOf).filter((child) => child.name === name), [from]);
}

interface OpenElement {
  outline: Outline;
  uri: string | undefined;
  start: number;
  seen: Set<Outline>;
}

class Outliner {
  roots = 0;
  private readonly parser = sax.parser(true, { xmlns: true });
  private readonly open: OpenElement[];

  constructor(
    top: Outline,
    private readonly steps: StepNamer,
  ) {
    const { parser } = this;
    this.open = [{ outline: top, uri: undefined, start: 0, seen: new Set() }];
    parser.onerror = () => void parser.resume();
    parser.onopentag = (tag) => this.enter(tag as sax.QualifiedTag);
    parser.onclosetag = () => this.open.length > 1 && this.leave();
    parser.ontext = (text) => {
      this.open[this.open.length - 1].outline.hasText ||= /[^ \t\r\n]/.test(text);
    };
    parser.oncdata = parser.ontext;
  }

  /** False if the document is too deep to go on. */
  write(text: string): boolean {
    for (let at = 0; at < text.length && this.open.length < MAX_NESTING; at += SLICE)
      this.parser.resume().write(text.slice(at, at + SLICE));
    return this.open.length < MAX_NESTING;
  }

  end(): void {
    for (const { outline, start } of this.open) outline.unfinished = this.parser.position - start;
    while (this.open.length > 1) this.leave();
  }

  private enter(tag: sax.QualifiedTag): void {
    const { open } = this;
    const parent = open[open.length - 1];
    const name = this.resolved(tag);
    const outline =
      open.length > MAX_DEPTH ? new Outline() : parent.outline.child(this.steps.element(name, parent.uri));
    outline.count++;
    if (open.length === 1) this.roots++;
    else if (parent.seen.has(outline)) outline.repeats = true;
    else outline.parents++;
    for (const attribute of Object.values(tag.attributes)) {
      if (!/^xmlns(?::|$)/.test(attribute.name) && this.resolved(attribute).uri !== SCHEMA_INSTANCE)
        outline.attributes.add(attribute.local);
    }
    parent.seen.add(outline);
    open.push({ outline, uri: name.uri, start: this.parser.startTagPosition, seen: new Set() });
  }

  private leave(): void {
    const { outline, start } = this.open.pop() as OpenElement;
    outline.size += this.parser.position - start;
    outline.largest = Math.max(outline.largest, this.parser.position - start);
  }

  /** sax gives an undeclared prefix as its own URI. */
  private resolved(name: XmlName): XmlName {
    const { prefix, local, uri } = name;
    if (prefix === '' || uri !== prefix) return name;
    return { prefix, local, uri: prefix === 'xsi' ? SCHEMA_INSTANCE : this.steps.declare(prefix) };
  }
}
