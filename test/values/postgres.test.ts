import { finished } from 'node:stream/promises';
import { afterAll, expect, test } from 'vitest';
import { ByteBuffer } from '../../lib/byte-buffer.ts';
import { RecordError } from '../../lib/errors.ts';
import { FieldReader } from '../../lib/values/decode.ts';
import { closeArray, FieldEncoder, openArray } from '../../lib/values/encode.ts';
import { createDatabase } from '../support/database.ts';
import { sampleOf, TEXTS, zonedClockTimes } from '../support/value-texts.ts';

const database = await createDatabase();
const { sql } = database;
afterAll(() => database.drop());

/** Returns the COPY field, or the reason for refusing the text. */
function encode(write) {
  const out = new ByteBuffer(Buffer.alloc(16));
  try {
    write(out);
    return out.contents();
  } catch (error) {
    if (error instanceof RecordError) return error.message;
    throw error;
  }
}

function textOf(value) {
  if (Array.isArray(value))
    return `{${value.map((one) => (one === null ? 'NULL' : `"${textOf(one).replace(/["\\]/g, '\\$&')}"`))}}`;
  if (value instanceof Uint8Array) return `\\x${Buffer.from(value).toString('hex')}`;
  return Object.is(value, -0) ? '-0' : String(value);
}

/** Copies each [text, field] into a table, with the text that the field decodes to. A refused text has no field. */
async function copyIn(type, isArray, cases) {
  await sql.unsafe(
    `drop table if exists t; create table t (given text, value ${type}${isArray ? '[]' : ''}, back text)`,
  );
  const out = new ByteBuffer();
  const plain = new FieldEncoder({ type: 'text' });
  out.append(Buffer.from('PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0', 'latin1'));
  for (const [text, field] of cases) {
    const isRefused = typeof field === 'string';
    out.int16(3);
    plain.writeText(text, out);
    out.append(isRefused ? Buffer.from('ffffffff', 'hex') : field);
    plain.writeText(isRefused ? field : textOf(new FieldReader(field).read(type, isArray)), out);
  }
  out.int16(-1);
  await finished((await sql`copy t from stdin (format binary)`.writable()).end(out.contents()));
}

/** The rows where the copied value, or the decoded one, is not what `reading` gives. As text, so that scale counts. */
function disagreements(type, reading = `given::${type}`) {
  return database.lines(`
    select given, value, back from t
    where case when value is null then pg_input_is_valid(given, '${type}')
      when not pg_input_is_valid(given, '${type}') then true
      else value::text <> (${reading})::text or value::text <> back::${type}::text end
    limit 5`);
}

function scalars(format, texts) {
  const encoder = new FieldEncoder(format);
  return texts.map((text) => [text, encode((out) => encoder.writeText(text, out))]);
}

const isRefused = ([, field]) => typeof field === 'string';

test.each(Object.keys(TEXTS))(
  '%s is what PostgreSQL reads, and is refused when PostgreSQL refuses it',
  async (type) => {
    const cases = scalars({ type, binary: 'hex' }, sampleOf(TEXTS[type], 1000));
    await copyIn(type, false, cases);
    expect(await disagreements(type)).toEqual([]);
    expect(cases.filter(isRefused).length).toBeLessThan(cases.length * 0.7);
    expect(cases.some(isRefused)).toBe(type !== 'text');
  },
);

test.each(Object.keys(TEXTS))('%s[] is what PostgreSQL reads', async (type) => {
  const format = { type, binary: 'hex' };
  const encoder = new FieldEncoder(format);
  const texts = scalars(format, sampleOf(TEXTS[type], 200)).flatMap((one) => (isRefused(one) ? [] : [one[0]]));
  const lists = texts.map((_, at) => [
    ...texts.slice(at, at + (at % 4)),
    ...(at % 3 === 1 && type !== 'text' ? [null] : []),
  ]);
  const cases = lists.map((list) => [
    textOf(list),
    encode((out) => {
      const start = openArray(type, out);
      for (const text of list) encoder.writeText(text ?? '', out);
      closeArray(start, list.length, out);
    }),
  ]);
  await copyIn(type, true, cases);
  expect(await disagreements(`${type}[]`)).toEqual([]);
  expect(cases[0][0]).toBe('{}');
});

test('base64 is what PostgreSQL decodes', async () => {
  const texts = sampleOf(TEXTS.text, 300).flatMap(
    (text) => Buffer.from(text.repeat(9)).toString('base64').replace(/.{76}/g, '$&\n') || [],
  );
  await copyIn('bytea', false, scalars({ type: 'bytea' }, texts));
  expect(await disagreements('bytea', "decode(given, 'base64')")).toEqual([]);
});

// Their rules since 1980 are the same in every recent copy of the time zone database.
const ZONES = ['Europe/London', 'America/New_York', 'Australia/Lord_Howe', 'Asia/Kathmandu', 'Pacific/Apia', 'UTC'];

test.each(ZONES)(
  'a clock time in %s is the instant that PostgreSQL gives, unless the clocks skip it',
  async (timezone) => {
    const cases = scalars({ type: 'timestamptz', timezone }, await zonedClockTimes(sql, timezone));
    await copyIn('timestamptz', false, cases);
    const instant = `given::timestamp at time zone '${timezone}'`;
    const wrong = await database.lines(`
    select given, value from t
    where value is distinct from case when ${instant} at time zone '${timezone}' = given::timestamp then ${instant} end`);
    expect(wrong).toEqual([]);
    expect(cases.some(isRefused)).toBe(timezone !== 'UTC');
  },
);

test.each(ZONES)('an instant is the clock time in %s that PostgreSQL gives', async (timezone) => {
  const texts = (await zonedClockTimes(sql, timezone)).map((text) => `${text}+01:30`);
  await copyIn('timestamp', false, scalars({ type: 'timestamp', timezone }, texts));
  expect(await disagreements('timestamp', `given::timestamptz at time zone '${timezone}'`)).toEqual([]);
});
