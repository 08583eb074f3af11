import { expect, test } from 'vitest';
import { forSeeds } from '../support/seeded.ts';
import { openShop } from '../support/shop.ts';

const DAY = 86_400_000;
const START = Date.UTC(2020, 0, 1);

function feedFor(schema, replaceBy, onDuplicate) {
  return {
    name: schema,
    schema,
    replaceBy,
    records: '/shop/item',
    maxRejects: '100%',
    allowEmpty: true,
    merge: { key: { id: '@id' }, delete: { path: '@gone' } },
    tables: {
      item: {
        key: ['id'],
        onDuplicate,
        history: { ignore: ['stamp'] },
        columns: { id: '@id', price: { path: '@price', type: 'integer' }, stamp: '@stamp' },
      },
      tag: { rows: 'tag', key: ['label', 'id'], history: true, columns: { id: '../@id', label: '.' } },
    },
  };
}

function randomRecord(d, id) {
  const tags = ['x', 'y'].filter(() => d.chance(0.4));
  return { id, price: d.between(1, 2), stamp: d.between(1, 2), tags };
}

function xmlOf({ id, price, stamp, tags, isGone }) {
  if (isGone) return `<item id="${id}" gone=""/>`;
  return `<item id="${id}" price="${price}" stamp="${stamp}">${tags.map((tag) => `<tag>${tag}</tag>`).join('')}</item>`;
}

/** What a history must tell of a state: all but the ignored column. */
function factsOf(state) {
  return [...state.values()].flatMap(({ id, price, tags }) => [`${id}=${price}`, ...tags.map((tag) => `${id}#${tag}`)]);
}

/** Each fact's unbroken runs through the states. Of two states at one time, only the later ever held. */
function versionsOf(timeline) {
  const states = [...new Map(timeline)];
  const holds = (at, fact) => states[at]?.[1].includes(fact);
  return states
    .flatMap(([from, facts], at) =>
      facts
        .filter((fact) => !holds(at - 1, fact))
        .map(
          (fact) => `${fact}|${from}|${states.find((_, later) => later > at && !holds(later, fact))?.[0] ?? 'NULL'}`,
        ),
    )
    .sort();
}

const CASES = [
  'sync',
  'swap',
  'merge',
  'append',
  'rollback',
  'skipped',
  'reject',
  'edit',
  'same time',
  'duplicate',
  'recreate',
];

test('after any loads, edits and rollbacks, the versions are the runs of what the files said', async () => {
  const shop = await openShop();
  let schemas = 0;
  await forSeeds(8, CASES, async (d, { show, reached }) => {
    const [schema, way, policy] = [`s${schemas}`, schemas++ % 3 === 2 ? 'swap' : 'sync', d.pick(['first', 'last'])];
    shop.useFeed(feedFor(schema, way, policy));
    const [steps, timeline] = [[], []];
    let [state, day, earlier, isEdited] = [new Map(), 0, undefined, false];

    for (let step = 0; step < 7; step++) {
      const mode = step === 0 ? 'replace' : d.pick(['replace', 'replace', 'replace', 'merge', 'append']);
      const recreate = mode === 'replace' && step > 0 && d.chance(0.1);
      // A rollback brings back the edits that it finds, so they come only before a full file that is not undone.
      const isEditing = step > 0 && mode === 'replace' && d.chance(0.25);
      if (isEditing) {
        const id = d.between(1, 6);
        const edit = d.pick([
          `update ${schema}.item set price = 3 - price where id = '${id}'`,
          `delete from ${schema}.item where id = '${id}'`,
          `insert into ${schema}.item values ('${id}', 1, '1') on conflict do nothing`,
        ]);
        steps.push(edit);
        await shop.run(edit);
        reached('edit');
      }

      const ids = ['1', '2', '3', '4', '5', '6'].filter((id) =>
        mode === 'append' ? !state.has(id) : d.chance(mode === 'merge' ? 0.4 : 0.85),
      );
      const records = ids.map((id, at) => {
        if (mode === 'merge' && d.chance(0.3)) return { id, isGone: true };
        if (mode === 'replace' && at > 0 && !isEditing && !recreate && d.chance(0.08))
          return { ...randomRecord(d, id), price: 'bad' };
        return (d.chance(0.7) && state.get(id)) || randomRecord(d, id);
      });
      const good = records.filter(({ price }) => typeof price === 'number');
      if (good.length > 0 && d.chance(0.25)) records.push(randomRecord(d, d.pick(good).id));

      const next = new Map(mode === 'replace' ? [] : state);
      for (const record of policy === 'first' ? records.toReversed() : records) {
        if (record.isGone) next.delete(record.id);
        else if (record.price !== 'bad') next.set(record.id, record);
        else if (state.has(record.id)) next.set(record.id, state.get(record.id));
      }
      if (mode === 'replace') [earlier, isEdited] = [step > 0 && !recreate ? state : undefined, isEditing];
      const isSameTime = step > 0 && d.chance(0.2);
      if (!isSameTime) day++;
      steps.push({ mode, recreate, day, records: records.map(xmlOf).join('') });
      show({ way, policy, steps });

      const options = {
        mode,
        recreate,
        force: true,
        batchSize: 150,
        concurrency: 1,
        asOf: new Date(START + day * DAY),
      };
      const report = await shop.load('a.xml', records.map(xmlOf), options);
      expect([report.state, report.reason]).toEqual(['published', null]);
      state = next;
      timeline.push([day, factsOf(state)]);
      reached(mode === 'replace' ? way : mode, step > 0);
      reached('skipped', report.unchanged > 0);
      reached('reject', report.warnings.join().includes('were kept'));
      reached('duplicate', report.warnings.join().includes('duplicate'));
      reached('same time', isSameTime);
      reached('recreate', recreate);
    }
    if (earlier && !isEdited) {
      await shop.rollBack(undefined, schema);
      state = earlier;
      timeline.push(['now', factsOf(state)]);
      reached('rollback');
    }

    const facts = (item, tag, more = '') =>
      shop
        .lines(
          `select id || '=' || price ${more} from ${schema}.${item} union all select id || '#' || label ${more} from ${schema}.${tag}`,
        )
        .then((lines) => lines.sort());
    const dayOf = (column) =>
      `case when ${column} > '2021-01-01' then 'now' else extract(day from ${column} - '2020-01-01Z')::text end`;
    expect(await facts('item', 'tag')).toEqual(factsOf(state).sort());
    expect(await facts('item_history', 'tag_history', `, ${dayOf('valid_from')}, ${dayOf('valid_to')}`)).toEqual(
      versionsOf(timeline),
    );
    for (const [time, expected] of new Map(timeline)) {
      const at = time === 'now' ? 'now()' : `'${new Date(START + time * DAY).toISOString()}'`;
      expect(await facts(`item_as_of(${at})`, `tag_as_of(${at})`)).toEqual(expected.toSorted());
    }
  });
}, 120_000);
