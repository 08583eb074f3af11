// A program written against a release keeps working: names may be added, but none may go.

import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { expect, test } from 'vitest';
import { deploySchema } from '../../cdk/app-options.ts';
import { createStack } from '../../cdk/app-stack.ts';
import { createProgram } from '../../cli/program.ts';
import { EVENT_SOURCE, EVENT_TYPES } from '../../lib/aws/contract.ts';
import { feedFilesIn } from '../../lib/feed/feed-files.ts';
import * as schema from '../../lib/feed/schema.ts';
import { newApp, synthQuickly } from '../cdk/support/synth.ts';
import { folderWith } from '../support/files.ts';
import { item, openShop, shopFeed } from '../support/shop.ts';
import { typeCheck } from '../support/type-check.ts';
import { v1, v2 } from './fixtures.ts';

const RELEASES = [v1, v2];
const surfaces = RELEASES.map((release) => release.json('surface.json'));

/** One part of every release's surface, as a list of names or of pairs. */
function released(part) {
  return surfaces.flatMap(({ [part]: names = [] }) => (Array.isArray(names) ? names : Object.entries(names)));
}

function expectAll(promised, present) {
  expect(promised.filter((name) => !present.includes(name))).toEqual([]);
}

test('exports', async () => {
  const { exports } = JSON.parse(readFileSync('package.json', 'utf8'));
  for (const [path, names] of released('exports'))
    expectAll(names, Object.keys(await import(resolve(exports[path].default))));
  expectAll(['./feed.schema.json', './package.json'], Object.keys(exports));
});

test('types, options and construct props', () => {
  expect(typeCheck(RELEASES.map((release) => release.text('program.ts')))).toEqual({ status: 0, stdout: '' });
});

test.each(released('flags'))('the command %s and its flags', (name, flags) => {
  const program = createProgram();
  const { options } = [program, ...program.commands].find((command) => command.name() === name);
  const present = options.flatMap(({ flags, long, argChoices = [] }) => [
    flags.replace(/ [<[].*/, ''),
    ...argChoices.map((choice) => `${long}=${choice}`),
  ]);
  expectAll(flags, present);
});

test('feed keys, column types and shipped feeds', () => {
  const parts = { ...schema };
  for (const [part, keys] of released('feedKeys')) expectAll(keys, Object.keys(parts[`${part}Schema`].shape));
  for (const type of released('columnTypes')) expect(schema.columnSchema.parse({ type })).toEqual({ type });
  for (const name of released('shippedFeeds')) expect(feedFilesIn(name)).toHaveLength(1);
});

test("report fields and the ledger's columns", async () => {
  const shop = await openShop(shopFeed({ maxRejects: 1 }));
  const report = await shop.load('a.xml', [item(1), item('x')]);
  const parts = { report, table: report.tables[0], problem: report.problems[0] };
  for (const [part, fields] of released('reportFields')) expectAll(fields, Object.keys(parts[part]));
  const columns = await shop.lines(`
    select table_name || '.' || column_name || ' ' || data_type from information_schema.columns
    where table_schema = 'xmlsluice'`);
  expectAll(released('ledgerColumns'), columns);
});

test('settings, outputs, metrics, and the logical ids of all that holds data', () => {
  expectAll(released('appSettings'), Object.keys(deploySchema.shape));
  const feeds = folderWith({ 'daily.yaml': `${v1.text('stock.yaml')}expectEvery: 26h` });
  const app = newApp({ feeds });
  createStack(app);
  const { Outputs, Resources } = synthQuickly(app).stacks[0].template;
  expectAll(released('outputs'), Object.keys(Outputs));
  const types = Object.fromEntries(Object.entries(Resources).map(([id, { Type }]) => [id, Type]));
  expect(types).toMatchObject(Object.fromEntries(released('resources')));
  // The functions and the alarms share one type for these names, so a rename shows in the template.
  expectAll(released('metrics'), JSON.stringify(Resources).match(/\w+/g));
});

test("the events' source and types", () => {
  const { source, types } = v2.json('surface.json').events;
  expect(EVENT_SOURCE).toBe(source);
  expectAll(types, Object.values(EVENT_TYPES));
});
