import { expect, test } from 'vitest';
import { Split } from '../../lib/batch/split.ts';
import { findLoad } from '../../lib/db/ledger/loads.ts';
import { migrate } from '../../lib/db/ledger/migrate.ts';
import { beginLoad } from '../../lib/load/begin.ts';
import { describeLoad } from '../../lib/load/describe.ts';
import { loadBatch } from '../../lib/load/load-batch.ts';
import { publishDueLoads } from '../../lib/load/publish.ts';
import { sealLoad } from '../../lib/load/seal.ts';
import { Mapper } from '../../lib/rows/mapper.ts';
import { memorySource } from '../support/files.ts';
import { feedOf } from '../support/rows.ts';
import { forSeeds } from '../support/seeded.ts';
import { openShop } from '../support/shop.ts';

/** Each makes a record's rows depend on more than its bytes. */
const OUTSIDE = ['@n', '../@region', '/shop/currency', 'position()', 'record-number()', 'p:name'];

function feedsFor(schema, outside) {
  const tables = {
    item: { columns: { id: '@id', name: 'name', outside } },
    tag: { rows: 'tag', columns: { id: '../@id', size: { path: '.', type: 'integer' } } },
  };
  const common = {
    records: '//item',
    namespaces: { p: 'urn:1' },
    maxRejects: '100%',
    forbiddenCharacters: 'strip',
    tables,
  };
  // Without `merge.key` there are no hashes.
  return [
    feedOf({ ...common, name: `with_${schema}`, schema: `with_${schema}`, merge: { key: { id: '@id' } } }),
    feedOf({ ...common, name: `without_${schema}`, schema: `without_${schema}` }),
  ];
}

function randomItem(d, id = d.between(1, 14)) {
  const tags = d.some(0, 2, () => `<tag>${d.chance(0.05) ? 'bad' : d.between(1, 2)}</tag>`).join('');
  return `<item id="${id}"><name>${d.pick(['a', 'b', '&e;', 'c&#1;'])}</name><p:name>x</p:name>${tags}</item>`;
}

function xmlOf({ items, split, region, currency, entity, uri }, date) {
  const group = (name, members) => `<group region="${name}">${members.join('')}</group>`;
  return `<!DOCTYPE shop [<!ENTITY e "${entity}">]><shop date="${date}" xmlns:p="urn:${uri}"><currency>${currency}</currency>
    ${group(region, items.slice(0, split))}${group('rest', items.slice(split))}</shop>`;
}

function nextNight(d, file) {
  const items = file.items.flatMap((item) =>
    d.chance(0.85) ? [item] : d.pick([[], [item, item], [randomItem(d)], [randomItem(d), item]]),
  );
  const change = d.chance(0.5) && d.pick(['split', 'region', 'currency', 'entity', 'uri']);
  return { ...file, items: [...items, randomItem(d)], ...(change && { [change]: (file[change] % 3) + 1 }) };
}

/** The stages of a load, on one connection. */
async function load(sql, feed, xml, night) {
  const upload = {
    source: 'test',
    path: 'a.xml',
    identity: `${night}`,
    uploadedAt: new Date(),
    batchSize: 500,
    force: true,
  };
  const { id } = await beginLoad(sql, describeLoad(feed, upload), feed);
  const mapper = await Mapper.create(feed, 'replace');
  const stage = async () => {
    const split = new Split(memorySource(xml), feed, upload);
    for await (const batch of split) await loadBatch(sql, id, batch, mapper);
    return split.totals();
  };
  await sealLoad(sql, id, await stage());
  await publishDueLoads(sql, feed.name, { retryPolicy: { deadline: Date.now() + 60_000 }, restage: stage });
  return findLoad(sql, id);
}

test('a sequence of syncs gives the same rows and counts with hashes as without', async () => {
  const shop = await openShop();
  const sql = await shop.connect();
  await migrate(sql);
  let schemas = 0;
  await forSeeds(12, ['records skipped', 'a second reading', 'a reject'], async (d, { show, reached }) => {
    const outside = OUTSIDE[schemas % OUTSIDE.length];
    const feeds = feedsFor(schemas++, outside);
    let file = {
      items: d.some(10, 10, (id) => randomItem(d, id)),
      split: 3,
      region: 1,
      currency: 1,
      entity: 1,
      uri: 1,
    };
    const nights = [];
    for (let night = 0; night < 4; night++, file = nextNight(d, file)) {
      show({ outside, nights: [...nights, xmlOf(file, night)] });
      nights.push(xmlOf(file, night));
      const [hashed, plain] = [
        await load(sql, feeds[0], nights[night], night),
        await load(sql, feeds[1], nights[night], night),
      ];
      const rowsOf = ({ schema }) =>
        shop.lines(`select item::text from ${schema}.item union all select tag::text from ${schema}.tag order by 1`);
      expect(await rowsOf(feeds[0])).toEqual(await rowsOf(feeds[1]));
      expect([hashed.state, { ...hashed.counts, unchanged: 0 }]).toEqual(['published', plain.counts]);
      reached('records skipped', hashed.counts.unchanged > 0);
      reached('a second reading', hashed.restarts > 0);
      reached('a reject', hashed.counts.rejected > 0, hashed.counts.unchanged > 0);
    }
  });
});
