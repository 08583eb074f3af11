// Compiles a feed's XSLT once, when the feed is read, so that the workers and the functions get it ready to run.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { FeedError } from '../errors.ts';
import { printable } from '../text.ts';

/** The functions and instructions, by their names in the compiled form, that open files or run other code. */
const OPENS_FILES =
  /^(?:Q\{[^}]*xpath-functions\})?(?:doc|document|doc-available|unparsed-text.*|json-doc|(?:uri-)?collection|transform|function-lookup|load-xquery-module|.*environment-variables?)$|saxonica\.com|saxon\.sf\.net/;
const FORBIDDEN_INSTRUCTIONS = ['resultDoc', 'evaluate', 'sourceDoc', 'stream', 'mergeSrc'];

export function compileStyleSheet(path: string): string {
  const folder = mkdtempSync(join(tmpdir(), 'xmlsluice-xslt-'));
  try {
    const output = join(folder, 'compiled.json');
    const { status, stdout, stderr } = spawnSync(
      process.execPath,
      [compiler(), `-xsl:${path}`, `-export:${output}`, '-nogo', '-relocate'],
      { encoding: 'utf8' },
    );
    if (status !== 0)
      throw new FeedError(
        `The style sheet ${printable(basename(path))} does not compile. ${printable((stderr + stdout).replace(/\s+/g, ' ').trim().slice(0, 400))}`,
      );
    const code = readFileSync(output, 'utf8');
    const forbidden = findForbidden(JSON.parse(code));
    if (forbidden)
      throw new FeedError(
        `The style sheet uses ${forbidden}, but it may read only its record. Put the data in a variable, or in a file that it includes.`,
      );
    return code;
  } finally {
    rmSync(folder, { recursive: true });
  }
}

function compiler(): string {
  const { resolve } = createRequire(import.meta.url);
  try {
    resolve('saxon-js');
    return resolve('xslt3');
  } catch {
    throw new FeedError(
      '`xslt` needs SaxonJS, which is free but not open source. Run `npm install saxon-js@2 xslt3@2`.',
    );
  }
}

/** A part of a compiled style sheet: its kind, its name and its children. */
export interface Compiled {
  N: string;
  name?: string;
  /** In a character map, a code point and its replacement. */
  c?: string;
  s?: string;
  C?: Compiled[];
}

function findForbidden({ N: kind, name = '', C: children = [] }: Compiled): string | undefined {
  if (FORBIDDEN_INSTRUCTIONS.includes(kind)) return `an instruction that opens files or runs other code (${kind})`;
  if (['fn', 'fnRef', 'ifCall'].includes(kind) && OPENS_FILES.test(name))
    return `${printable(name.replace(/^Q\{.*\}/, ''))}()`;
  return children.map(findForbidden).find(Boolean);
}
