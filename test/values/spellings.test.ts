import { expect, test } from 'vitest';
import { readColumn, rejectOf, valuesOf } from '../support/read.ts';
import { feedOf } from '../support/rows.ts';

const file = (...texts) => `<r>${texts.map((text) => `<a>${text}</a>`).join('')}</r>`;
const STAMP = { type: 'timestamptz' };
const GERMAN = { type: 'numeric', decimal: ',', thousands: '. ' };
const FORMATS = { type: 'date', format: ['dd/MM/yyyy', 'MM/dd/yyyy', 'iso8601'] };

test.each([
  [GERMAN, '-1.200.300,50', '-1200300.50'],
  [GERMAN, '24\xa0495', '24495'],
  [GERMAN, '3\u202f000,5', '3000.5'],
  [{ type: 'integer', thousands: ',' }, '12,34,567', 1234567],
  [{ type: 'double precision', thousands: "'" }, "1'000.5", 1000.5],
  [{ type: 'integer', leadingZeros: 'reject' }, '0', 0],
  [{ type: 'numeric', leadingZeros: 'reject' }, '-0.50', '-0.50'],
  [{ type: 'date', nullIf: ['0000-00-00', 'N/A'] }, ' N/A ', null],
  [{ nullIf: ['-'] }, '-', null],
  [{ nullIf: ['-'] }, ' a ', ' a '],
  [{ type: 'integer[]', nullIf: [-1] }, '-1', [null]],
  [FORMATS, '02/03/2024', '2024-03-02'],
  [FORMATS, '02/13/2024', '2024-02-13'],
  [FORMATS, '2024-02-13', '2024-02-13'],
  [{ ...STAMP, format: 'unix' }, '1700000001', '2023-11-14T22:13:21Z'],
  [{ ...STAMP, format: 'unix' }, '-0.25', '1969-12-31T23:59:59.75Z'],
  [{ ...STAMP, format: 'unixMillis' }, '1700000001005', '2023-11-14T22:13:21.005Z'],
  [{ ...STAMP, format: 'rfc822' }, 'Tue, 06 Jan 2026 09:30:00 +0100 (CET (winter))', '2026-01-06T08:30:00Z'],
  [{ ...STAMP, format: 'rfc822' }, '6 Jan 2026 09:30 GMT-0330', '2026-01-06T13:00:00Z'],
  [{ ...STAMP, fraction: 'truncate' }, '2024-05-01T23:59:59.9999999Z', '2024-05-01T23:59:59.999999Z'],
])('%j reads %j', async (column, text, value) => {
  expect(await valuesOf(file(text), { column: { path: '.', ...column } })).toEqual([value]);
});

test.each([
  [GERMAN, '1.5', 'in the wrong place'],
  [GERMAN, '0.500', 'in the wrong place'],
  [GERMAN, '1.000 000', 'in the wrong place'],
  [GERMAN, '1,000.000', 'in the wrong place'],
  [{ type: 'smallint', thousands: ',' }, '40,000', '"40,000" is out of range'],
  [{ type: 'numeric' }, '1,234.50', 'set `thousands`'],
  [{ type: 'integer' }, '1\xa0234', 'set `thousands`'],
  [{ type: 'integer' }, 'N/A', '`nullIf`'],
  [{ type: 'integer', leadingZeros: 'reject' }, '007', 'leading zero'],
  [{ nullIf: ['-'], required: true }, '-', 'A value is required'],
  [FORMATS, '13/13/2024', 'not a real date'],
  [{ ...STAMP, format: 'unix' }, '1700000001000', 'does not have the format unix'],
  [STAMP, '2024-05-01T23:59:59.9999999Z', '`fraction: truncate`'],
])('%j rejects %j', async (column, text, reason) => {
  expect((await rejectOf(file(text), { column: { path: '.', ...column } })).reason).toContain(reason);
});

test('a mark cannot both group digits and start the fraction', () => {
  const columns = { v: { path: '.', type: 'numeric', thousands: '.' } };
  expect(() => feedOf({ records: '/r/a', tables: { t: { columns } } })).toThrow('Set `decimal`');
});

test('xsi:nil is NULL under any prefix, in arrays, and for `required`', async () => {
  const xml = `<r xmlns:i="http://www.w3.org/2001/XMLSchema-instance" xmlns:o="urn:o">
    <a><n i:nil="true"/></a><a><n xsi:nil=" 1 ">\n</n></a><a><n i:nil="false"/></a><a><n o:nil="true"/></a></r>`;
  expect(await valuesOf(xml, { column: { path: 'n', default: 'x' } })).toEqual([null, null, '', '']);
  expect(await valuesOf(xml, { column: { path: 'n', type: 'text[]' } })).toEqual([[null], [null], [''], ['']]);
  expect((await readColumn(xml, { column: { path: 'n', required: true } })).rejects).toHaveLength(2);
  expect((await rejectOf(file('<n xsi:nil="true">5</n>'), { column: 'n' })).reason).toContain('but holds "5"');
});
