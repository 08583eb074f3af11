import { readdirSync, readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { expect, test } from 'vitest';

/** The subfolders of these folders, in order. Each may import only from those before it, and from its parent's files. */
const LAYERS = {
  lib: 'wasm source xml path values xquery tools feed pull batch rows export infer db publish load aws local'.split(
    ' ',
  ),
  'lib/db': ['ledger', 'catalog', 'staging'],
};
const MAY_IMPORT = {
  lib: [],
  'index.ts': ['lib'],
  functions: ['lib'],
  cli: ['lib'],
  cdk: ['lib'],
  feeds: [],
  demo: ['lib', 'cli', 'cdk'],
  bench: ['lib', 'cli', 'demo', 'feeds'],
};

const filesIn = (path) =>
  path.endsWith('.ts') ? [path] : readdirSync(path, { recursive: true }).map((name) => join(path, name));
const sources = Object.keys(MAY_IMPORT)
  .flatMap(filesIn)
  .filter((file) => file.endsWith('.ts'));
const textOf = (file) => readFileSync(file, 'utf8');
const imports = sources.flatMap((file) =>
  [...textOf(file).matchAll(/(?:from |import\()'(\.[^']+)'/g)].map(([, path]) => ({
    from: file,
    to: join(dirname(file), path),
  })),
);

function isBackwards({ from, to }) {
  const [fromTop, toTop] = [from, to].map((path) => path.split('/')[0]);
  if (fromTop !== toTop) return !MAY_IMPORT[fromTop].includes(toTop);
  return Object.entries(LAYERS).some(([parent, order]) => {
    const [fromRank, toRank] = [from, to].map((path) =>
      order.findIndex((name) => path.startsWith(`${parent}/${name}/`)),
    );
    return fromRank >= 0 && toRank > fromRank;
  });
}

test('every folder has its place', () => {
  const { include } = JSON.parse(textOf('tsconfig.json'));
  expect(Object.keys(MAY_IMPORT).sort()).toEqual(include.sort());
  for (const [parent, order] of Object.entries(LAYERS))
    expect(readdirSync(parent).filter((name) => !name.includes('.'))).toEqual(order.toSorted());
});

test('imports point one way', () => {
  expect(imports.length).toBeGreaterThan(300);
  expect(imports.filter(isBackwards)).toEqual([]);
});

test('no file imports itself through others, not even for a type', () => {
  const done = new Set();
  function visit(file, path) {
    expect(path, `${[...path, file].join(' -> ')}`).not.toContain(file);
    if (done.has(file)) return;
    for (const { to } of imports.filter(({ from }) => from === file)) visit(to, [...path, file]);
    done.add(file);
  }
  for (const file of sources) visit(file, []);
});

test('no two files of the product have the same name', () => {
  const names = sources.filter((file) => /^(?:lib|cli|cdk|functions)\//.test(file)).map((file) => basename(file));
  expect(names.filter((name, at) => name !== 'index.ts' && names.indexOf(name) !== at)).toEqual([]);
});

test('the report imports from no stage, and the record hashes are behind one file', () => {
  expect(imports.filter(({ from }) => from === 'lib/report.ts').map(({ to }) => to)).toEqual(['lib/feed/modes.ts']);
  const intoSkip = imports.filter(({ from, to }) => to.includes('/skip/') && !from.includes('/skip/'));
  expect([...new Set(intoSkip.map(({ to }) => to))]).toEqual(['lib/publish/skip/index.ts']);
});

test("only the ledger's folder has SQL for the ledger", () => {
  const usesLedger = (file) => /\b(?:from|into|update|join|table) xmlsluice\.\w/.test(textOf(file));
  expect(sources.filter(usesLedger).filter((file) => !file.startsWith('lib/db/ledger/'))).toEqual([]);
  expect(usesLedger('lib/db/ledger/loads.ts')).toBe(true);
});

test('the core knows nothing of rail', () => {
  expect(sources.filter((file) => file.startsWith('lib/') && /\brcs|\bnlc\b|season/i.test(textOf(file)))).toEqual([]);
});
