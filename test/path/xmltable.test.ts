import { afterAll, expect, test } from 'vitest';
import { LoadError } from '../../lib/errors.ts';
import { createDatabase } from '../support/database.ts';
import { feedKeysOf, randomPaths } from '../support/random-paths.ts';
import { feedOf, readRows } from '../support/rows.ts';
import { forSeeds } from '../support/seeded.ts';
import { randomModel } from '../support/xml-model.ts';
import { plainSpelling, randomSpelling } from '../support/xml-spelling.ts';
import { expectedTables } from '../support/xmltable.ts';

const REFUSALS = ['reaches into other records', 'after records that needed it', 'is settled only here'];
const FORMS = [
  '//',
  '..',
  '*',
  '@',
  'text()',
  '|',
  '[2]',
  "='",
  'following-sibling::',
  'preceding-sibling::',
  '[.=',
  'not(',
  ' and ',
  ' or ',
  'one:',
  'count(',
  'local-name(',
  'position(',
  'record-number(',
];

const database = await createDatabase();
afterAll(() => database.drop());

function agreement(mayLeave) {
  return async (d, { show, reached }) => {
    const model = randomModel(d);
    const { prolog, body } = randomSpelling(d, model);
    const paths = randomPaths(d, model, { mayLeave });
    const keys = feedKeysOf(paths);
    show({ xml: prolog + body, records: keys.records, tables: JSON.stringify(keys.tables) });

    const read = await readRows(prolog + body, feedOf(keys), { batchSize: 4096 }).catch((error) => error);
    if (read instanceof Error) {
      const refusal = REFUSALS.find((words) => read.message.includes(words));
      if (!mayLeave || !refusal || !(read instanceof LoadError)) throw read;
      reached(refusal);
      return;
    }
    expect(read.rejects).toEqual([]);
    expect(read.tables).toEqual(await expectedTables(database.sql, plainSpelling(model.root), paths));

    const isHeader = ({ kind, path }, index) =>
      kind === 'value' && /^\/[^|]*$/.test(path.ours) && read.tables.t0[0]?.[`c${index}`][0];
    reached('a header value', paths.tables[0].columns.some(isHeader));
    if (read.tables.t0.length < 2) return;
    for (const form of FORMS) reached(form, JSON.stringify(keys.tables.t0).includes(form));
    for (const syntax of ['<!ENTITY', '<!ATTLIST', '<![CDATA[', 'xmlns:p', '\r\n'])
      reached(syntax, (prolog + body).includes(syntax));
  };
}

test('paths within a record give what xmltable gives', () =>
  forSeeds(250, [...FORMS, '<!ENTITY', '<!ATTLIST', '<![CDATA[', 'xmlns:p', '\r\n'], agreement(false)));

test('paths that leave the record give what xmltable gives, or fail the load', () =>
  forSeeds(500, [...REFUSALS, 'a header value'], agreement(true)));
