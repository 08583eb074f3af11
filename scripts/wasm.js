// Compiles each folder of assembly/ to a JavaScript module that holds its WebAssembly, so that any bundler can ship it.
import { mkdirSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const modified = (path) => statSync(join(root, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;
const OPTIONS =
  '--optimizeLevel 3 --shrinkLevel 0 --noAssert --runtime stub --enable simd --use abort= --disableWarning 112'.split(
    ' ',
  );

/** These are seldom called. Inlined, they would make their callers too large to inline, and take their registers. */
const OUT_OF_LINE = [
  'grow',
  'addShape',
  'finishUnusualTag',
  'findQuote',
  'skipReference',
  'skipSection',
  'writeColumn',
  'visit',
  'addLaterMatch',
  'learn',
  'predict',
  'scanThroughTag',
];

/** Node 20 inlines no WebAssembly, and the compiler by itself inlines too little for the hot loops. */
class InlineMore {
  afterCompile(module) {
    for (const name of OUT_OF_LINE) {
      this.binaryen.setPassArgument('no-inline', `*${name}`);
      module.runPasses(['no-inline']);
    }
    const tidy = ['inlining-optimizing', 'remove-unused-module-elements'];
    module.runPasses(['precompute', 'vacuum', ...tidy]);
    this.binaryen.setAlwaysInlineMaxSize(400);
    module.runPasses(tidy);
    this.binaryen.setAlwaysInlineMaxSize(2);
  }
}

for (const name of readdirSync(join(root, 'assembly')).filter((entry) => !entry.includes('.'))) {
  const folder = `assembly/${name}`;
  const output = `dist/wasm/${name}.js`;
  const sources = readdirSync(join(root, folder)).map((file) => `${folder}/${file}`);
  if ([...sources, 'lib/wasm/layout.ts', 'scripts/wasm.js'].every((path) => modified(path) < modified(output)))
    continue;

  const { main } = await import('assemblyscript/asc');
  mkdirSync(join(root, 'dist/wasm'), { recursive: true });
  const { error } = await main([`${folder}/index.ts`, '--baseDir', root, '--outFile', 'out.wasm', ...OPTIONS], {
    stderr: process.stderr,
    transforms: [InlineMore],
    writeFile: (_, bytes) =>
      writeFileSync(join(root, output), `export default '${Buffer.from(bytes).toString('base64')}';\n`),
  });
  if (error) process.exit(1);
}
