import { writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { FEEDS_FILE } from '../lib/aws/contract.ts';
import type { Feed } from '../lib/feed/feed.ts';
import { packageRoot } from '../lib/feed/feed-files.ts';

/** Some dependencies are CommonJS, and expect a `require`. */
const REQUIRE =
  "import { createRequire as createBundleRequire } from 'node:module'; const require = createBundleRequire(import.meta.url);";

/** Writes each named handler to `NAME.mjs` in a folder, with the SDK and the feeds. It needs no Docker. */
export function bundleFunctions(names: string[], feeds: Feed[], folder: string): void {
  buildSync({
    absWorkingDir: packageRoot(),
    entryPoints: names.map((name) => `dist/functions/${name}.js`),
    outdir: folder,
    outExtension: { '.js': '.mjs' },
    bundle: true,
    // Modules that are imported on demand, such as libxml2, get their own files and do not slow the cold start.
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20',
    mainFields: ['module', 'main'],
    // ssh2 does without its native parts, and reads `__dirname` only to look for them.
    external: ['saxon-js', 'cpu-features', '*.node'],
    define: { __dirname: '"/"' },
    banner: { js: REQUIRE },
    logLevel: 'error',
  });
  if (feeds.some(({ xslt }) => xslt !== undefined)) bundleSaxon(folder);
  writeFileSync(join(folder, FEEDS_FILE), JSON.stringify(feeds));
}

/** SaxonJS is optional, and does not run in strict mode, so it is a CommonJS package beside the handlers. */
function bundleSaxon(folder: string): void {
  buildSync({
    entryPoints: [createRequire(import.meta.url).resolve('saxon-js')],
    outfile: join(folder, 'node_modules/saxon-js/index.js'),
    bundle: true,
    platform: 'node',
    tsconfigRaw: {},
    logLevel: 'error',
  });
}
