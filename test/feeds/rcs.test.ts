import { join } from 'node:path';
import { afterEach, beforeEach, expect, test } from 'vitest';
import { checksumQuery, emptyTally, refreshXml, updateXml, writeZip } from '../../demo/rcs-generator.ts';
import { load } from '../../index.ts';
import { createDatabase } from '../support/database.ts';
import { folderWith } from '../support/files.ts';

let database;
beforeEach(async () => {
  database = await createDatabase();
});
afterEach(() => database.drop());

const ticket = (code, extra = '') => `<T t="${code}"><FF u="991231" f="170108" fm="00001"${extra}/></T>`;
const flow = (action, origin, ...tickets) =>
  `<F i="${action}" r="01000" o="${origin}" d="1072">${tickets.join('')}</F>`;

function send(name, ...flows) {
  const xml = `<RCSFlowData xmlns="urn:any"><Header><Made/></Header><FlowData>${flows.join('\n')}</FlowData></RCSFlowData>`;
  return load(join(folderWith({ [name]: xml }), name), { db: database.url });
}

test('a refresh gives one row for each FF', async () => {
  const seasons = ['100000', '011000', '000001', '000000'].map((flags, index) => ticket(`S0${index}`, ` s="${flags}"`));
  const report = await send(
    'RCS_R_F_170108_00010.xml',
    flow('I', '0027', ticket('7DS', ' p="170101" k="0042"'), ...seasons),
    flow('I', 'H001', ticket('CDR')),
  );
  expect(report).toMatchObject({ feed: 'rcs', mode: 'replace', serial: 10, warnings: [] });
  expect(await database.lines('select * from rcs_flow order by 1, 4')).toEqual([
    '0027|1072|01000|7DS|1|2017-01-08|2099-12-31|2017-01-01|0042|NULL',
    '0027|1072|01000|S00|1|2017-01-08|2099-12-31|NULL|NULL|{week,month,3-months,6-months,year}',
    '0027|1072|01000|S01|1|2017-01-08|2099-12-31|NULL|NULL|{week,month}',
    '0027|1072|01000|S02|1|2017-01-08|2099-12-31|NULL|NULL|{year}',
    '0027|1072|01000|S03|1|2017-01-08|2099-12-31|NULL|NULL|{}',
    'H001|1072|01000|CDR|1|2017-01-08|2099-12-31|NULL|NULL|NULL',
  ]);
  expect(await database.lines(`select indexdef from pg_indexes where tablename = 'rcs_flow'`)).toEqual([
    expect.stringMatching(/^CREATE INDEX .* USING btree \(origin_nlc, destination_nlc, route_code\)$/),
  ]);
});

test('updates amend, insert and delete flows, in the order of their serials and not their dates', async () => {
  await send(
    'RCS_R_F_170109_00020.xml',
    ...['0001', '0002', '0003', '0004'].map((origin) => flow('I', origin, ticket('OLD'), ticket('OLE'))),
  );
  const early = await send('rcs_u_f_170101_00022.XML', flow('A', '0001', ticket('TWO')));
  expect(early.state).toBe('waiting');
  const deleted = (origin) => `<F i="D" r="01000" o="${origin}" d="1072"/>`;
  await send(
    'RCS_U_F_170131_00021.xml',
    flow('A', '0001', ticket('ONE')),
    deleted('0002'),
    flow('I', '0003', ticket('NEW')),
    flow('I', '0005', ticket('ADD')),
    deleted('0005'),
  );
  expect(await database.lines('select origin_nlc, ticket_code from rcs_flow order by 1, 2')).toEqual([
    '0001|TWO',
    '0003|NEW',
    '0004|OLD',
    '0004|OLE',
    '0005|ADD',
  ]);
});

test("other RCS files are not this feed's", async () => {
  await expect(send('RCS_R_T_170108_00030.xml', flow('I', '0001'))).rejects.toThrow(
    'No feed takes RCS_R_T_170108_00030.xml',
  );
});

test("a generated refresh and its update give the generator's checksums", async () => {
  const folder = folderWith();
  for (const [name, generate] of [
    ['RCS_R_F_170110_00040.zip', refreshXml],
    ['RCS_U_F_170111_00041.zip', updateXml],
  ]) {
    const tally = emptyTally();
    await writeZip(join(folder, name), generate(30_000, 7, tally));
    await load(join(folder, name), { db: database.url, batchSize: 300_000 });
    expect(await database.lines(checksumQuery('rcs_flow'))).toEqual([`${tally.rows}|${tally.checksum}`]);
  }
});
