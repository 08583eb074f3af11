import { expect, test } from 'vitest';
import { runCli, startCli } from '../support/cli.ts';
import { folderWith } from '../support/files.ts';

const FEED =
  'name: f\nfiles: a.xml\nrecords: /r/a\nmodule: m.js\ntables: { t: { columns: { v: { path: ., convert: f } } } }';
const folderFor = (module) => folderWith({ 'f.yaml': FEED, 'm.js': module, 'a.xml': '<r><a>1</a></r>' });

test.each([
  ['check', 'export const f = () => process.exit(0);'],
  ['export', 'process.exit(0);'],
])('%s fails if the module exits', async (command, module) => {
  const done = await runCli([command, 'a.xml', '--feed', 'f.yaml'], { cwd: folderFor(module) });
  expect(done).toMatchObject({ code: 1, stderr: expect.stringContaining('module called process.exit()') });
});

test('Ctrl-C stops a module that loops, and a feed that was only found says that it runs one', async () => {
  const cwd = folderFor(
    "import { writeSync } from 'node:fs'; export function f() { writeSync(2, 'looping'); for (;;); }",
  );
  const { child, output, done } = startCli(['check', 'a.xml'], { cwd });
  await expect.poll(() => output.stderr, { timeout: 60_000 }).toContain('looping');
  child.kill('SIGINT');
  expect(await done).toMatchObject({
    code: 130,
    stderr: expect.stringMatching(/^Warning: Running m\.js.*Interrupted\.\n$/s),
  });
});
