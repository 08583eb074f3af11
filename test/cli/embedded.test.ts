import { spawn } from 'node:child_process';
import { existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, expect, onTestFinished, test } from 'vitest';
import { isAlive } from '../../lib/local/embedded/processes.ts';
import { runCli, startCli } from '../support/cli.ts';
import { client } from '../support/database.ts';
import { folderWith } from '../support/files.ts';
import { item, shopFeed, shopXml } from '../support/shop.ts';

let cwd;
let pidFile;
beforeEach(() => {
  cwd = folderWith({
    'shop.yaml': JSON.stringify(shopFeed()),
    'a.xml': shopXml([item(1, 'old')]),
    'b.xml': shopXml([item(2)]),
  });
  pidFile = join(cwd, '.xmlsluice/postgres/postmaster.pid');
});

const loadOldRows = () => runCli(['load', 'a.xml', '--feed', 'shop.yaml'], { cwd });
const names = async () => (await runCli(['sql', 'select name from item'], { cwd })).stdout;
const eventually = (look) => expect.poll(look, { timeout: 60_000 });

async function serve() {
  const serving = startCli(['db', '--json'], { cwd });
  onTestFinished(() => serving.child.kill() && serving.done);
  await eventually(() => serving.output.stdout).toContain('}');
  return { ...serving, ...JSON.parse(serving.output.stdout), pid: Number.parseInt(readFileSync(pidFile, 'utf8'), 10) };
}

test('status makes nothing; two first commands at once share one server; the data stays after it stops', async () => {
  expect((await runCli(['status'], { cwd })).stdout).toBe('No loads yet.\n');
  expect(existsSync(join(cwd, '.xmlsluice'))).toBe(false);

  const both = await Promise.all([loadOldRows(), runCli(['sql', 'select 1'], { cwd })]);
  expect(both.map(({ code }) => code)).toEqual([0, 0]);
  expect(existsSync(pidFile)).toBe(false);
  expect(await names()).toBe('name\nold\n');
});

test('db serves its owner alone, and Ctrl-C during a load leaves the old rows and no server', async () => {
  const { url, port, passwordFile, pid, child, done, output } = await serve();
  expect((await loadOldRows()).code).toBe(0);
  const password = readFileSync(passwordFile, 'utf8').trim();
  expect(output.stdout + output.stderr).not.toContain(password);
  const modes = [join(cwd, '.xmlsluice'), passwordFile, new URL(url).searchParams.get('host')].map(
    (path) => statSync(path).mode & 0o077,
  );
  expect(modes).toEqual([0, 0, 0]);
  await expect(client(`postgres://postgres:guess@127.0.0.1:${port}/postgres`)`select 1`).rejects.toMatchObject({
    code: '28P01',
  });

  const reader = client(`postgres://postgres:${password}@127.0.0.1:${port}/postgres`);
  onTestFinished(() => reader.end({ timeout: 0 }));
  await reader.unsafe('begin; lock table item in share mode');
  const loading = startCli(['load', 'b.xml', '--feed', 'shop.yaml'], { cwd });
  await eventually(() => loading.output.stderr).toContain('Waiting: ');
  child.kill('SIGINT');
  expect((await done).code).toBe(0);
  expect(isAlive(pid)).toBe(true);

  loading.child.kill('SIGINT');
  expect(await loading.done).toMatchObject({ code: 130, stderr: expect.stringMatching(/Interrupted\.\n$/) });
  expect(isAlive(pid)).toBe(false);
  expect(await names()).toBe('name\nold\n');
});

test('a server that a killed command left behind is taken over, then stopped', async () => {
  const { child, done, pid } = await serve();
  expect((await loadOldRows()).code).toBe(0);
  child.kill('SIGKILL');
  await done;
  expect(await names()).toBe('name\nold\n');
  expect(isAlive(pid)).toBe(false);
});

test("after a crash, another program that has the server's or a command's id is neither signalled nor waited for", async () => {
  const { child, done, pid } = await serve();
  expect((await loadOldRows()).code).toBe(0);
  child.kill('SIGKILL');
  await done;
  const lines = readFileSync(pidFile, 'utf8');
  process.kill(pid, 'SIGQUIT');
  await eventually(() => isAlive(pid)).toBe(false);

  const other = spawn('sleep', ['600']);
  onTestFinished(() => other.kill());
  writeFileSync(pidFile, lines.replace(/^\d+/, other.pid));
  for (const claim of [`locks/${other.pid}-old`, `locks/${process.pid}-new@0`, `leases/${other.pid}-old`])
    writeFileSync(join(cwd, '.xmlsluice', claim), '');
  expect(await names()).toBe('name\nold\n');
  expect([isAlive(other.pid), existsSync(pidFile)]).toEqual([true, false]);
});
