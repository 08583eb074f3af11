import { afterAll, expect, test } from 'vitest';
import { LoadError } from '../../lib/errors.ts';
import { cut, mapBatches } from '../support/cut.ts';
import { createDatabase } from '../support/database.ts';
import { mutate } from '../support/mutate.ts';
import { feedOf, readRows } from '../support/rows.ts';
import { forSeeds } from '../support/seeded.ts';
import { randomModel } from '../support/xml-model.ts';
import { randomSpelling } from '../support/xml-spelling.ts';

const columns = { text: '.', markup: { path: '.', type: 'xml' }, all: { path: './/@*|.//text()', type: 'text[]' } };
const FEEDS = ['/*/*', '//a', '/*', '//*[@k]', '//b[a]'].map((records) =>
  feedOf({ records, allowEmpty: true, maxRejects: '100%', tables: { t: { columns } } }),
);
/** The rules of namespaces, of which libxml2 only warns. */
const STRICTER = /has no xmlns:|xmlns:\S+ is empty|repeated under another prefix|expected a name.*:|needs a name.*:/;
/** A declaration may follow white space and lack a version. A DTD's comments and instructions are passed unchecked. */
const TOLERATED = /^\s*<\?xml \?>|(?<=<!DOCTYPE.*)(?:<!--.*?-->|<\?.*?\?>)/gs;

const database = await createDatabase();
afterAll(() => database.drop());

async function refusedByLibxml2(documents) {
  const rows = await database.sql`
    select document from jsonb_array_elements_text(${database.sql.json(documents)}) document
    where not xml_is_well_formed_document(document)`;
  return rows.map(({ document }) => document);
}

async function judge(d, prolog, body, { show, reached }) {
  const feed = d.pick(FEEDS);
  show({ xml: prolog + body, records: feed.records });
  const { batches, records, failure, warnings } = cut(prolog + body, feed, { nextSize: () => d.between(1, 300) });
  const { accepted, rejects, tables } = await mapBatches(batches, feed);
  const faults = failure ? [failure] : [...rejects.map(({ reason }) => reason), ...warnings];
  reached('a failed load', failure);
  reached('rows beside a reject', accepted.length, rejects.length);
  reached('a harmless change', accepted.length, faults.length === 0);
  if (!failure) expect(accepted.length + rejects.length).toBe(records);
  return { accepted, markup: tables.t.map(({ markup }) => markup), faults };
}

const CASES = ['a failed load', 'rows beside a reject', 'a harmless change'];

test('a damaged document gives rows only from records that libxml2 accepts, and no fault goes unseen', () =>
  forSeeds(600, CASES, async (d, context) => {
    const { prolog, body } = randomSpelling(d, randomModel(d));
    const damaged = mutate(d, body);
    const { accepted, markup, faults } = await judge(d, prolog, damaged, context);
    const alone = [...accepted.map((record) => prolog + record), ...markup];
    const refused = await refusedByLibxml2([...alone, prolog + damaged]);
    if (faults.length === 0) expect(refused).toEqual([]);
    else if (refused.length > 0) expect(refused).toEqual([prolog + damaged]);
    else expect(faults[0]).toMatch(STRICTER);
  }));

test('a damaged prolog is seen', () =>
  forSeeds(300, CASES, async (d, context) => {
    const { prolog, body } = randomSpelling(d, randomModel(d));
    const damaged = mutate(d, prolog);
    const { faults } = await judge(d, damaged, body, context);
    if (faults.length > 0) return;
    const spellings = [damaged, damaged.replace(TOLERATED, '')].map((start) => start + body);
    expect(await refusedByLibxml2(spellings)).not.toEqual(spellings);
  }));

test('damage to any bytes ends in rows, rejects or a message with the place', () =>
  forSeeds(200, ['invalid UTF-8', 'a reject'], async (d, { show, reached }) => {
    const { prolog, body } = randomSpelling(d, randomModel(d));
    const bytes = Buffer.from(prolog + body);
    for (let left = d.between(1, 3); left > 0; left--)
      bytes[d.between(0, bytes.length - 1)] = d.pick([0, d.between(0, 255)]);
    show(bytes.toString('latin1'));
    const read = await readRows(bytes, d.pick(FEEDS), { batchSize: 512 }).catch((error) => error);
    if (read instanceof LoadError) expect(read.message).toMatch(/^test\.xml(?:, line \d+)?: /);
    else if (read instanceof Error) throw read;
    else expect(read.tables.t.length + read.rejects.length).toBe(read.counts.records);
    reached(
      'invalid UTF-8',
      read.rejects?.some(({ reason }) => reason.includes('is not valid in')),
    );
    reached('a reject', read.rejects?.length);
  }));
