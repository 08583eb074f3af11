// Reads the files that a feed names, so that the feed needs no file system afterwards.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, dirname, posix, resolve } from 'node:path';
import type * as esbuild from 'esbuild';
import { codeOf, FeedError, messageOf } from '../errors.ts';
import { decodeText } from '../source/encoding.ts';

export function readText(path: string): string {
  try {
    return decodeText(readFileSync(path));
  } catch (error) {
    throw new FeedError(
      `Cannot read ${path}: ${codeOf(error) === 'ENOENT' ? 'there is no such file.' : messageOf(error)}`,
    );
  }
}

export interface Bundle {
  code: string;
  /**
   * The source files' text. The feed's fingerprint uses this and not `code`, which can change with the bundler's
   * version.
   */
  sources: string[];
}

export function bundleModule(path: string): Bundle {
  readText(path);
  // Loaded here, as most feeds have no module. It is synchronous because CDK constructs are.
  const { buildSync }: typeof esbuild = createRequire(import.meta.url)('esbuild');
  try {
    const { outputFiles, metafile } = buildSync({
      absWorkingDir: dirname(path),
      entryPoints: [path],
      bundle: true,
      platform: 'node',
      format: 'cjs',
      target: 'node20',
      write: false,
      metafile: true,
      logLevel: 'silent',
    });
    const sources = Object.keys(metafile.inputs).map((input) => readFileSync(resolve(dirname(path), input), 'utf8'));
    return { code: outputFiles[0].text, sources };
  } catch (error) {
    const [first] = (error as Partial<esbuild.BuildFailure>).errors ?? [];
    const place = first?.location ? `${first.location.file}:${first.location.line}: ` : '';
    throw new FeedError(`The module does not compile. ${place}${first?.text ?? messageOf(error)}`);
  }
}

const INCLUDED_FILE =
  /<!--.*?-->|<(?:[\w.-]+:)?(?:include|import|redefine)\s[^>]*?\b(?:schemaLocation|href)\s*=\s*["']([^"']+)["']/gs;

/** An XML Schema or a style sheet, and the local files that it includes or imports. */
export function readWithIncludes(path: string): [string, string][] {
  const files = new Map([[basename(path), readText(path)]]);
  for (const [name, text] of files) {
    for (const [, location] of text.matchAll(INCLUDED_FILE)) {
      if (!location) continue;
      if (/^[a-z]+:|^\//i.test(location)) {
        throw new FeedError(
          `${name} refers to ${location}, which is never fetched. Save it beside that file, and refer to it by a relative path.`,
        );
      }
      const relative = posix.join(posix.dirname(name), location);
      if (!files.has(relative)) files.set(relative, readText(resolve(dirname(path), relative)));
    }
  }
  return [...files];
}
