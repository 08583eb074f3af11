import { expect, test } from 'vitest';
import { forSeeds } from '../support/seeded.ts';
import { infer } from './inferred.ts';

const NAMES = ['item', 'name', 'key', 'value', 'header', 'row', 'p:ext', 'field'];
const ATTRIBUTES = ['id', 'name', 'kind', 'p:at'];

/** A document whose values all differ, so that each can be looked for in the rows. */
function generate({ between, chance, pick, some }, first = 7000001) {
  const values = [];
  const value = () => {
    const number = first + values.length;
    values.push(pick([`v${number}`, `${number}`, `${number}.5`, `0${number}`]));
    return values.at(-1);
  };
  function element(name, depth, extra = '') {
    const attributes = ATTRIBUTES.filter(() => chance(0.15)).map((each) => ` ${each}="${value()}"`);
    const children = () =>
      some(1, 4, () => {
        const child = pick(NAMES);
        return some(1, chance(0.3) ? 3 : 1, () => element(child, depth + 1) + (chance(0.02) ? value() : '')).join('');
      }).join('');
    const isLeaf = depth > 0 && (depth >= between(2, 3) || chance(0.3));
    return `<${name}${extra}${attributes.join('')}>${isLeaf ? (chance(0.9) ? value() : '') : children()}</${name}>`;
  }
  return { xml: element('root', 0, ' xmlns:p="urn:p"'), values };
}

function missing(values, tables) {
  const cells = JSON.stringify(tables, (_, cell) => (typeof cell === 'bigint' ? String(cell) : cell));
  return values.filter((value) => !cells.includes(value));
}

test('an inferred feed loads its file with every value', async () => {
  await forSeeds(40, ['one record', 'several kinds of record', 'header'], async (dice, { show, reached }) => {
    const { xml, values } = generate(dice);
    show(xml);
    const { feed, tables, counts, yaml } = await infer(xml);
    reached(feed.records === '/root' ? 'one record' : 'several kinds of record');
    if (/\.\.\/\w/.test(yaml)) reached('header');
    expect(counts.rejected).toBe(0);
    expect(missing(values, tables)).toEqual([]);
  });
});

test('a widened feed loads the next file with every value, and keeps each table and column', async () => {
  await forSeeds(20, ['widened type', 'now repeats', 'new table'], async (dice, { show, reached }) => {
    const wrap = (firsts) => {
      const records = firsts.map((first) => generate(dice, first));
      return {
        xml: `<all>${records.map(({ xml }) => xml).join('')}</all>`,
        values: records.flatMap(({ values }) => values),
      };
    };
    const [today, tomorrow] = [wrap([7000001, 7100001]), wrap([7200001])];
    show(`${today.xml}\n${tomorrow.xml}`);
    const first = await infer(today.xml);
    const second = await infer(tomorrow.xml, { from: first.yaml });
    for (const [name, pattern] of Object.entries({
      'widened type': /^Widened/,
      'now repeats': /repeats/,
      'new table': /the table/,
    }))
      if (second.notes.some((note) => pattern.test(note))) reached(name);
    const columnsOf = ({ feed }) =>
      feed.tables.flatMap((table) => table.columns.map(({ name }) => `${table.name}.${name}`));
    expect(columnsOf(second)).toEqual(expect.arrayContaining(columnsOf(first)));
    expect(second.counts.rejected).toBe(0);
    expect(missing(tomorrow.values, second.tables)).toEqual([]);
    expect((await infer(tomorrow.xml, { from: second.yaml })).notes).toEqual([]);
  });
});
