// A folder leaves out no file that could be XML in silence.
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openFolder } from '../../lib/local/several-files.ts';
import { FileRows } from '../../lib/rows/file-rows.ts';
import { digestOf } from '../../lib/source/digest.ts';
import { folderWith } from '../support/files.ts';
import { feedOf } from '../support/rows.ts';

const XML = '<r><a/></r>';

async function warningsOf(folder, more) {
  const feed = feedOf({ records: '/r/a', tables: { t: { columns: { v: '.' } } }, ...more });
  const file = new FileRows(await openFolder(folder), feed, { mode: 'replace' });
  for await (const _ of file.chunks());
  expect(file.counts.records).toBe(1);
  return file.warnings.filter((warning) => warning.startsWith('Passed over'));
}

test('hidden files that could be XML draw a warning, and clutter does not', async () => {
  const clutter = { '.gitignore': '*.tmp', '.git/config': XML, '._a.xml': 'x', '.a.xsd': XML };
  const folder = folderWith({ 'a.xml': XML, '.b.xml': XML, '.c': XML, '.in/d.xml': XML, ...clutter });
  symlinkSync('nowhere', join(folder, '.#a.xml'));
  expect(await warningsOf(folder)).toEqual([
    expect.stringContaining('over ".b.xml" (hidden), ".c" (hidden), ".in/d.xml" (hidden). '),
  ]);
  expect(await warningsOf(folder, { entries: '*.xml' })).toEqual([
    expect.stringContaining('over ".b.xml" (hidden), ".in/d.xml" (hidden). '),
  ]);
  expect(await warningsOf(folder, { entries: 'a.xml' })).toEqual([]);
});

test('a hidden file does not make the folder a new one to load', async () => {
  const digest = async (files) => digestOf(await openFolder(folderWith({ 'a.xml': XML, ...files })));
  expect(await digest({ '.b.xml': XML })).toBe(await digest({}));
});

test('a link to nothing is named', async () => {
  const folder = folderWith({ 'a.xml': XML });
  symlinkSync('nowhere', join(folder, 'b.xml'));
  await expect(openFolder(folder)).rejects.toThrow(/b\.xml: it is a link to nothing/);
});
