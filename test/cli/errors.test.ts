import { spawnSync } from 'node:child_process';
import { closeSync, openSync } from 'node:fs';
import { expect, inject, test } from 'vitest';
import { CLI, runCli, startCli } from '../support/cli.ts';
import { folderWith } from '../support/files.ts';
import { item, numbered, shopFeed, shopXml } from '../support/shop.ts';

const cwd = folderWith({
  'shop.yaml': JSON.stringify(shopFeed()),
  'broken.yaml': 'name: a\nrecrods: /a',
  'typo.json': '{"batchsize": 1}',
  'loud.js': 'export const loud = (text) => { console.log("chatter"); return text; };',
  'loud.yaml': JSON.stringify(
    shopFeed({ module: 'loud.js' }, { columns: { name: { path: 'name', convert: 'loud' } } }),
  ),
  'a.xml': shopXml([item(1)]),
  'bad.xml': shopXml([item(1), item('x')]),
  'big.xml': shopXml(numbered(50_000)),
});
const server = new URL(inject('serverUrl'));
const LOAD = ['load', 'a.xml', '--feed', 'shop.yaml'];

test.each([
  [2, ['lode'], 'Did you mean load?'],
  [2, ['load', 'absent.xml'], 'Cannot read absent.xml: there is no such file.'],
  [2, ['load', 'a.xml', '--feed', 'broken.yaml'], 'broken.yaml:2: Unknown key "recrods". Did you mean "records"?'],
  [2, [...LOAD, '--concurrency', '0'], 'Give a whole number from 1 to 64'],
  [2, [...LOAD, '--batch-size', 'big'], 'Give a size of XML such as 8MB'],
  [2, [...LOAD, '--config', 'typo.json'], 'Did you mean "batchSize"?'],
  [2, ['export', 'a.xml', '--feed', 'shop.yaml'], 'Choose one with --table: item, tag.'],
  [2, ['upload', 'a.xml'], 'cdk deploy --outputs-file'],
  [2, [...LOAD, '--dbb=postgres://ann:s3cret@127.0.0.1/x'], 'unknown option'],
  [2, [...LOAD, '--db', 'mysql://ann:s3cret@127.0.0.1/x'], 'The database URL is not valid'],
  [1, [...LOAD, '--db', `postgres://ann:s3cret@${server.host}/postgres`], 'Check --db or DATABASE_URL'],
  [1, ['status', '--db', `postgres://ann:s3cret@localhost/x?host=${cwd}`], 'Cannot reach the database'],
  [1, ['export', 'bad.xml', '--feed', 'shop.yaml', '--table', 'item'], 'bad.xml, line 3: item.id'],
])('exit code %i for %j', async (code, args, message) => {
  const result = await runCli(args, { cwd });
  expect(result).toMatchObject({ code, stdout: '', stderr: expect.stringContaining(message) });
  expect(result.stderr).not.toMatch(/s3cret|\n +at /);
});

test('check counts without a database, and exits as a load would', async () => {
  const good = await runCli(['check', 'a.xml', '--feed', 'shop.yaml'], { cwd });
  expect(good).toMatchObject({ code: 0, stdout: expect.stringContaining('1 record: 1 accepted, 0 rejected') });
  const bad = await runCli(['check', 'bad.xml', '--feed', 'shop.yaml', '--json'], { cwd });
  expect(bad.code).toBe(1);
  expect(JSON.parse(bad.stdout)).toMatchObject({
    ok: false,
    records: 2,
    rejected: 1,
    problems: [{ line: 3, column: 'item.id' }],
  });
});

test("a converter's own output stays out of the rows", async () => {
  const result = await runCli(['export', 'a.xml', '--feed', 'loud.yaml', '--table', 'item', '--quiet'], { cwd });
  expect(result).toEqual({ code: 0, stdout: '{"id":1,"name":"item 1"}\n', stderr: 'chatter\n' });
});

test('a closed pipe ends export quietly', async () => {
  const { child, done } = startCli(['export', 'big.xml', '--feed', 'shop.yaml', '--table', 'item'], { cwd });
  child.stdout.once('data', () => child.stdout.destroy());
  const { code, stdout, stderr } = await done;
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  expect(stdout).toMatch(/^\{"id":1,/);
  expect(stdout).not.toContain('"id":50000');
});

test('--help gives examples, and loads neither the SDK nor the database driver', async () => {
  const { code, stdout, stderr } = await runCli(['load', '--help'], { cwd, env: { NODE_DEBUG: 'esm,module' } });
  expect({ code, stdout }).toEqual({ code: 0, stdout: expect.stringContaining('Examples:\n  xmlsluice load ') });
  expect(stderr).toContain('dist/cli/chunks');
  expect(stderr).not.toMatch(/@aws-sdk|node_modules\/postgres/);
});

test.runIf(process.platform === 'linux').each(['export', 'check'])(
  '%s says so if its output cannot be written',
  (command) => {
    const full = openSync('/dev/full', 'w');
    const options = { cwd, encoding: 'utf8', stdio: ['ignore', full, 'pipe'] };
    const table = command === 'export' ? ['--table', 'item'] : [];
    const { status, stderr } = spawnSync(
      process.execPath,
      [CLI, command, 'a.xml', '--feed', 'shop.yaml', ...table],
      options,
    );
    closeSync(full);
    expect([status, stderr.match(/^(?!Warning).+/gm)]).toEqual([
      1,
      [expect.stringMatching(/^Error: Cannot write the output: ENOSPC/)],
    ]);
  },
);
