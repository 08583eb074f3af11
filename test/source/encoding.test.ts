import { expect, test } from 'vitest';
import { decoderFor } from '../../lib/source/decoders.ts';
import { failureOf, readColumn, rejectOf, valuesOf } from '../support/read.ts';

const declaration = (encoding) => `<?xml version="1.0" encoding="${encoding}"?>`;
const bytesOf = (text) => Buffer.from(text, 'latin1');
const declared = (encoding, value) => bytesOf(`${declaration(encoding)}\n<r>\n<a>${value}</a></r>`);
const XML = '<r><a>é😀</a></r>';
const little = (text) => Buffer.from(text, 'utf16le');
const utf32 = (text) => Buffer.from(Uint32Array.from([...text], (character) => character.codePointAt(0)).buffer);

test.each([
  ['UTF-8 with no declaration', XML],
  ['UTF-8 with a mark', `\ufeff${XML}`],
  ['repeated marks', `\ufeff\ufeff${declaration('UTF-8')}${XML}`],
  ['white space before the declaration', `\r\n \t${declaration('utf-8')}${XML}`],
  ['a mark that disagrees with the declaration', `\ufeff${declaration('ISO-8859-1')}${XML}`],
  ['UTF-8 that says it is UTF-16', declaration('utf-16') + XML],
  ['UTF-16LE', little(`\ufeff${declaration('UTF-16')}${XML}`)],
  ['UTF-16BE', little(`\ufeff${declaration('UTF-16')}${XML}`).swap16()],
  ['UTF-16LE with no mark', little(XML)],
  ['UTF-16BE with no mark', little(XML).swap16()],
  ['UTF-16 that says it is UTF-8, with two marks', little(`\ufeff\ufeff${declaration('UTF-8')}${XML}`)],
  ['UTF-32LE', utf32(`\ufeff${XML}`)],
  ['UTF-32BE', utf32(`\ufeff${XML}`).swap32()],
])('%s', async (_, content) => {
  expect(await valuesOf(content)).toEqual(['é😀']);
});

// The bytes are from Python's codecs.
const LEGACY = [
  ['ISO-8859-1', '\xe9\xa4\x80', 'é¤\x80'],
  ['ISO-8859-15', '\xe9\xa4', 'é€'],
  ['windows-1252', '\x80\x93\xe9', '€“é'],
  ['windows-1251', '\xcc\xe8\xf0', 'Мир'],
  ['KOI8-R', '\xed\xc9\xd2', 'Мир'],
  ['Shift_JIS', '\x95\x5c\x8e\xa6', '表示'],
  ['EUC-JP', '\xc9\xbd\xbc\xa8', '表示'],
  ['ISO-2022-JP', '\x1b$BI=<(\x1b(B.', '表示.'],
  ['EUC-KR', '\xc7\xd1', '한'],
  ['GB2312', '\xd6\xd0', '中'],
  ['GB18030', '\x94\x39\xfc\x36', '😀'],
  ['Big5-HKSCS', '\x87\x45', '\u{27267}'],
];

test.each(LEGACY)('%s is read by its declaration', async (encoding, bytes, text) => {
  expect(await valuesOf(declared(encoding, bytes))).toEqual([text]);
});

test.each(LEGACY)('%s loses nothing, wherever two chunks meet', (encoding, bytes, text) => {
  const input = bytesOf(`<a>${bytes.repeat(4)}</a>`);
  for (let at = 0; at < input.length; at++) {
    const decoder = decoderFor(encoding);
    const parts = [input.subarray(0, at), input.subarray(at), undefined].map((chunk) => decoder.decode(chunk));
    expect(Buffer.concat(parts).toString(), `cut at ${at}`).toBe(`<a>${text.repeat(4)}</a>`);
  }
});

test('`encoding` beats a declaration, but not a mark', async () => {
  expect(await valuesOf(declared('UTF-8', '\x80'), { encoding: 'windows-1252' })).toEqual(['€']);
  expect(await valuesOf(`\ufeff${XML}`, { encoding: 'windows-1252' })).toEqual(['é😀']);
});

test.each([
  ['UTF-8', '\xc3\xa9', ['utf-8']],
  ['UTF-8 that a read cuts at an even byte', '\xc3\xa9'.repeat(20_000), ['utf-8']],
  ['UTF-8 that a read cuts at an odd byte', `x${'\xc3\xa9'.repeat(20_000)}`, ['utf-8']],
  ['Windows-1252', '\x93caf\xe9\x94', ['windows-1252']],
  ['Latin-1', 'caf\xe9', []],
])('%s that says it is Latin-1 is read as it says, with a warning if that looks wrong', async (_, bytes, advice) => {
  const { tables, warnings } = await readColumn(declared('ISO-8859-1', bytes));
  expect(tables.t).toEqual([{ v: bytes }]);
  expect(warnings).toEqual(advice.map((encoding) => expect.stringContaining(`\`encoding: ${encoding}\``)));
});

test('U+FFFD and U+FEFF in a value are kept', async () => {
  const xml = '<r><a>\ufeff\ufffd</a></r>';
  for (const content of [xml, little(xml)]) expect(await valuesOf(content)).toEqual(['\ufeff\ufffd']);
});

test.each([
  ['Latin-1 as UTF-8', declared('UTF-8', 'caf\xe9'), 'caf\ufffd'],
  ['an overlong form', declared('UTF-8', '\xc0\xbc'), '\ufffd\ufffd'],
  ['a surrogate in UTF-8', declared('UTF-8', '\xed\xa0\x80'), '\ufffd\ufffd\ufffd'],
  ['a byte in CDATA', declared('UTF-8', '<![CDATA[\x92]]>'), '\ufffd'],
  ['a high byte in ASCII', declared('US-ASCII', '\xe9'), '\ufffd'],
  ['a byte that the code page lacks', declared('windows-1252', '\x81'), '\ufffd'],
  ['half a character of Shift_JIS', declared('Shift_JIS', '\x95'), '\ufffd'],
  ['half a pair in UTF-16', little('<r>\n\n<a>\ud83d</a></r>'), '\ufffd'],
  [
    'a number past Unicode in UTF-32',
    Buffer.concat([utf32('<r>\n\n<a>'), bytesOf('\0\0\x11\0'), utf32('</a></r>')]),
    '\ufffd',
  ],
])('%s rejects its record, unless it is repaired', async (_, content, v) => {
  const reject = await rejectOf(content, { forbiddenCharacters: 'strip' });
  expect(reject).toMatchObject({
    line: 3,
    reason: expect.stringMatching(/not valid in the file's.*`repair: \[bytes\]`/),
  });
  const { tables, counts } = await readColumn(content, { repair: ['bytes'] });
  expect([tables.t, counts.repaired.bytes]).toEqual([[{ v }], v.split('\ufffd').length - 1]);
});

test('another encoding is advised only if it would garble no good text', async () => {
  expect((await rejectOf(declared('UTF-8', 'caf\xe9'))).reason).toMatch(/0xE9 .*Set `encoding`/);
  expect((await rejectOf(bytesOf('<r><a>it\x92s</a><a>caf\xc3\xa9</a></r>'))).reason).not.toContain('encoding');
});

test.each([
  ['half a character at the end', bytesOf('<r>\n<a/>\n</r>\xe2\x82')],
  ['an odd byte in UTF-16', Buffer.concat([little('<r>\n<a/>\n</r>'), bytesOf('\n')])],
  ['a byte in a header', bytesOf('<r>\n\n<h>\x92</h><a/></r>')],
])('%s fails the load at its line', async (_, content) => {
  expect(await failureOf(content)).toMatch(/^test.xml, line 3: .* not valid in the file's/);
});

test('an unknown encoding is named', async () => {
  expect(await failureOf(declared('x-mine', '1'))).toMatch(/"x-mine" is unknown. Set `encoding`/);
});
