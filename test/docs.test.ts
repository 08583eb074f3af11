// The docs' examples are run. A block with a title is a file, and a console block is commands and what they print.

import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { parseFeed } from '../lib/feed/read.ts';
import { columnSchema, feedSchema, limitsSchema, sourceSchema, tableSchema } from '../lib/feed/schema.ts';
import { runCommand } from './support/cli.ts';
import { createDatabase } from './support/database.ts';
import { folderWith } from './support/files.ts';
import { typeCheck } from './support/type-check.ts';

const pages = ['README.md', ...readdirSync('docs').flatMap((name) => (name.endsWith('.md') ? [`docs/${name}`] : []))];
const textOf = (page) => readFileSync(page, 'utf8');
const blocksOf = (page) =>
  [...textOf(page).matchAll(/^```(\w*)(?: title="(.+?)")?\n(.*?)^```$/gms)].map(([, language, title, text]) => ({
    language,
    title,
    text,
  }));

/** The output must start as shown, and … stands for anything. */
const patternOf = (shown) => new RegExp(`^${shown.replace(/[.*+?^${}()|[\]\\]/g, '\\$&').replaceAll('…', '.*')}`, 's');

const withCommands = pages.filter((page) => blocksOf(page).some(({ language }) => language === 'console'));

test('the pages that teach feeds have examples to run', () => {
  expect(withCommands).toEqual(expect.arrayContaining(['docs/first-feed.md', 'docs/feeds.md']));
});

test.each(withCommands)('the commands in %s print what it says', async (page) => {
  const database = await createDatabase();
  onTestFinished(() => database.drop());
  const blocks = blocksOf(page);
  const cwd = folderWith(Object.fromEntries(blocks.flatMap(({ title, text }) => (title ? [[title, text]] : []))));
  const session = blocks.flatMap(({ language, text }) => (language === 'console' ? [text] : [])).join('');
  for (const [, command, exit = 0, shown] of session.matchAll(
    /^\$ xmlsluice (.*?)(?: # exits with (\d))?\n((?:(?!\$ ).*\n)*)/gm,
  )) {
    const args = command.match(/"[^"]*"|\S+/g).map((word) => word.replaceAll('"', ''));
    const { code, stdout, stderr } = await runCommand(args, { cwd, env: { DATABASE_URL: database.url } });
    expect(code, `${command}: ${stderr}`).toBe(Number(exit));
    expect(stdout, command).toMatch(patternOf(shown));
  }
});

test("the docs' code type-checks against the built package", () => {
  const snippets = pages.flatMap(blocksOf).filter(({ language }) => language === 'ts');
  expect(snippets.length).toBeGreaterThan(4);
  expect(typeCheck(snippets.map(({ text }) => text))).toEqual({ status: 0, stdout: '' });
});

test('the feed reference names every key', () => {
  const keys = [feedSchema, tableSchema, columnSchema, limitsSchema].flatMap(({ shape }) => Object.keys(shape));
  expect(keys.filter((key) => !textOf('docs/feeds.md').includes(`\`${key}\``))).toEqual([]);
});

test('the page on pulling names every key of a source, and its feeds are valid', () => {
  expect(Object.keys(sourceSchema.shape).filter((key) => !textOf('docs/pull.md').includes(`\`${key}\``))).toEqual([]);
  const feeds = ['README.md', 'docs/pull.md'].flatMap(blocksOf).filter(({ language }) => language === 'yaml');
  expect(feeds.filter(({ text }) => parseFeed(text, 'feed.yaml').source)).toHaveLength(7);
});

test('every link leads to a file and a heading', () => {
  const anchorsOf = (page) =>
    [...textOf(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = pages.flatMap((page) =>
    [...textOf(page).matchAll(/\]\((?!https:)([^)#]*)(?:#([^)]*))?\)/g)].flatMap(([link, path, anchor]) => {
      const target = path ? join(dirname(page), path) : page;
      return existsSync(target) && (anchor === undefined || anchorsOf(target).includes(anchor))
        ? []
        : [`${page}: ${link}`];
    }),
  );
  expect(broken).toEqual([]);
});
