import { expect, test } from 'vitest';
import { parse, stringify } from 'yaml';
import { forSeeds } from '../support/seeded.ts';
import { brokenRelations, family, missingValues } from './families.ts';
import { infer } from './inferred.ts';

const MAX_VALUES = 150;
const NOTES = { 'widened type': /^Widened/, 'now repeats': /repeats/, 'new table': /the table/ };

/** A file with something in it, and not so much that comparing all pairs of values is slow. */
function nextOf(make) {
  for (let tries = 0; tries < 20; tries++) {
    const file = make();
    if (file.values.length > 2 && file.values.length <= MAX_VALUES) return file;
  }
  return undefined;
}

function expectWhole({ values }, { feed, tables, rejects, warnings, notes }) {
  expect(rejects).toEqual([]);
  // That loss is reported.
  if (notes.some((note) => note.includes('text between its records'))) return;
  expect(missingValues(values, tables)).toEqual([]);
  expect(warnings).toEqual([]);
  expect(brokenRelations(values, feed, tables).slice(0, 3)).toEqual([]);
}

/** A file that has lost all its records is refused, as it would empty the tables. */
async function inferNext(xml, from) {
  try {
    return await infer(xml, { from });
  } catch (error) {
    if (/has no records/.test(error.message)) return undefined;
    throw error;
  }
}

const columnsOf = ({ feed }) =>
  feed.tables.flatMap((table) => table.columns.map(({ name }) => `${table.name}.${name}`));

test('an inferred feed keeps every value and relation of its file, and then of each next one', async () => {
  const cases = [
    'one record',
    'several kinds of record',
    'header',
    'outer table',
    'outer id',
    'key',
    ...Object.keys(NOTES),
  ];
  await forSeeds(16, cases, async (dice, { show, reached }) => {
    const make = family(dice);
    const files = [nextOf(make), nextOf(make), nextOf(make)].filter(Boolean);
    let last;
    for (const [index, file] of files.entries()) {
      show([...files.slice(0, index + 1).map(({ xml }) => xml), last?.yaml]);
      const next = await inferNext(file.xml, last?.yaml);
      if (!next) continue;
      show([...files.slice(0, index + 1).map(({ xml }) => xml), next.yaml]);
      expectWhole(file, next);
      expect(columnsOf(next)).toEqual(expect.arrayContaining(last ? columnsOf(last) : []));
      expect((await infer(file.xml, { from: next.yaml })).yaml).toBe(next.yaml);

      reached(next.feed.records === '/root' ? 'one record' : 'several kinds of record');
      for (const [name, pattern] of Object.entries({
        header: /\.\.\/\w/,
        'outer table': /outer:/,
        'outer id': /outer-id/,
        key: /key\[/,
      }))
        reached(name, pattern.test(next.yaml));
      for (const [name, pattern] of Object.entries(NOTES))
        reached(
          name,
          next.notes.some((note) => pattern.test(note)),
        );
      last = next;
    }
  });
});

const EDITS = {
  'narrow type': (column) => ({ path: column.path, type: 'smallint', leadingZeros: 'reject' }),
  'text()': (column) =>
    column.path.includes('@') ? column : { path: `${column.path}/text()`, type: 'integer', leadingZeros: 'reject' },
  union: (column) => ({ path: `${column.path} | total | name`, type: 'integer', leadingZeros: 'reject' }),
  descendants: () => ({ path: './/name', type: 'date' }),
  query: () => ({ xquery: '*/string()', type: 'integer', leadingZeros: 'reject' }),
  required: (column) => ({ ...column, required: true }),
  removed: () => undefined,
};

test('an edited feed, once extended, takes the file with every value', async () => {
  await forSeeds(12, Object.keys(EDITS), async (dice, { show, reached }) => {
    const make = family(dice);
    const [today, tomorrow] = [nextOf(make), nextOf(make)];
    if (!today || !tomorrow) return;
    const { yaml } = await infer(today.xml);
    const { ignore, ...content } = parse(yaml);
    for (const table of Object.values(content.tables).filter(({ outer }) => !outer)) {
      for (const [name, written] of Object.entries(table.columns).slice(1)) {
        const column = typeof written === 'string' ? { path: written } : written;
        if (/\(|^\.\./.test(column.path) || !dice.chance(0.4)) continue;
        const edit = dice.pick(Object.keys(EDITS));
        table.columns[name] = EDITS[edit](column);
        reached(edit);
      }
    }
    const from = (dice.chance(0.5) ? `${yaml.split('\n')[0]}\n` : '') + stringify(content);
    show([from, tomorrow.xml]);
    const next = await inferNext(tomorrow.xml, from);
    if (!next) return;
    show([from, tomorrow.xml, next.yaml]);
    expect(next.rejects).toEqual([]);
    if (!next.notes.some((note) => note.includes('text between')))
      expect(missingValues(tomorrow.values, next.tables)).toEqual([]);
  });
});
