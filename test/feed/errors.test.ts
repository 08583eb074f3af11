import { join } from 'node:path';
import { expect, test } from 'vitest';
import { FeedError } from '../../lib/errors.ts';
import { readFeed } from '../../lib/feed/read.ts';
import { folderWith } from '../support/files.ts';

const FILES = {
  'ok.js': 'export const upper = (text) => text.toUpperCase();',
  'broken.ts': '\nexport function (',
  'throws.js': 'throw new Error("no luck");',
  'bad.dtd': '<!ENTITY>',
};

/** `top` is line 3, `table` line 6 and `column` line 9. */
function errorOf({ top = '', table = '', column = '', records = '/shop/item' }) {
  const yaml = `name: shop\nrecords: ${records}\n${top}\ntables:\n  item:\n    ${table}\n    columns:\n      id: "@id"\n      ${column}\n`;
  const folder = folderWith({ ...FILES, 'feed.yaml': yaml });
  try {
    return readFeed(join(folder, 'feed.yaml'));
  } catch (error) {
    expect(error).toBeInstanceOf(FeedError);
    return error.message.replaceAll(`${folder}/`, '');
  }
}

test.each([
  [{ top: 'maxRejcts: 3' }, 'feed.yaml:3: Unknown key "maxRejcts". Did you mean "maxRejects"?'],
  [{ table: 'indices: [[id]]' }, 'feed.yaml:6: Unknown key "indices". Did you mean "indexes"?'],
  [{ column: 'a: { paht: a }' }, 'feed.yaml:9: Unknown key "paht". Did you mean "path"?'],
  [{ top: 'limits: { deep: 3 }' }, 'feed.yaml:3: Unknown key "deep". Did you mean "depth"?'],
  [
    { column: 'a: { path: a, type: interger }' },
    'feed.yaml:9: `tables.item.columns.a.type` cannot be "interger". Did you mean "integer"?',
  ],
  [{ column: 'a: { type: date }' }, 'feed.yaml:9: The column "a" needs either `path` or `xquery`'],
  [{ column: 'a: @a' }, /^feed\.yaml:9: .* put quotes around a value that starts with @/],
  [{ column: 'id: again' }, /^feed\.yaml:9: .*unique. Remove one/],
  [{ top: 'files: *.xml' }, /^feed\.yaml:3: .*Put quotes around a value that starts with \*/],
  [{ top: 'maxRejects: lots' }, 'feed.yaml:3: `maxRejects` must be a count, or a share such as "0.1%"'],
  [{ top: 'maxRejects:\u00a03' }, 'feed.yaml:3: This line has a no-break space'],
  [{ column: '\u00a0\u00a0a: a' }, 'feed.yaml:9: This line has a no-break space'],
  [{ records: '/shop/a/following-sibling::b' }, /^feed\.yaml:2: .* siblings only inside the record/],
  [{ top: 'replaceBy: swap', table: 'existing: true' }, 'feed.yaml:6: An `existing` table cannot be swapped'],
  [{ top: 'mode: upsert' }, 'feed.yaml:3: `mode` must be replace, append or merge'],
  [{ top: 'mode: merge' }, 'feed.yaml:3: To merge, the feed must say what identifies a record'],
  [
    { top: 'merge: { key: { sku: "@sku" } }' },
    'feed.yaml:5: The table has no column "sku". Every table of a feed that merges',
  ],
  [{ top: "serial: '\\d+'" }, 'feed.yaml:3: `serial` needs a group'],
  [{ top: 'encoding: klingon' }, 'feed.yaml:3: The encoding "klingon" is unknown'],
  [{ top: 'expectEvery: 8d' }, 'feed.yaml:3: An alarm cannot look back more than 7d'],
  [{ top: 'schema: xmlsluice' }, 'feed.yaml:3: The schema xmlsluice is reserved'],
  [{ top: 'limits: { recordSize: 1GB }' }, 'feed.yaml:3: `limits.recordSize` cannot be more than 400 MB'],
  [{ records: 'item' }, 'feed.yaml:2: `records` must start with / or //'],
  [{ table: 'rows: "@id"' }, 'feed.yaml:6: "@id" must select elements'],
  [{ table: 'key: [di]' }, 'feed.yaml:6: The table has no column "di". Did you mean "id"?'],
  [{ table: 'indexes: [id]' }, 'feed.yaml:6: `tables.item.indexes.0` must be a list'],
  [{ column: 'a: "b[last()]"' }, 'feed.yaml:9: The path "b[last()]" has an unexpected "last("'],
  [{ column: 'a: x:b' }, 'feed.yaml:9: The prefix "x" in "x:b" is unknown. Add it, with its URI, to `namespaces`.'],
  [
    { column: 'a: { path: a, format: yyMMdd }' },
    'feed.yaml:9: `format` is for date, time, timestamp, timestamptz, not text',
  ],
  [
    { column: 'a: { path: a, type: date, format: DD.MM.YYYY }' },
    'feed.yaml:9: "DD" in the format "DD.MM.YYYY" is unknown',
  ],
  [{ column: 'a: { path: a, type: date, format: yyyy-mm-dd }' }, 'MM is the month and mm the minute'],
  [
    { column: 'a: { path: a, type: timestamptz, timezone: Mars/Base }' },
    'feed.yaml:9: The time zone "Mars/Base" is unknown',
  ],
  [{ column: 'a: { path: a, type: integer, default: many }' }, 'feed.yaml:9: "many" is not a whole number'],
  [{ column: `${'a'.repeat(64)}: a` }, 'feed.yaml:9: PostgreSQL cannot keep the name'],
  [{ column: 'xmin: a' }, 'feed.yaml:9: The column name "xmin" is reserved'],
  [{ column: '__proto__: a' }, 'feed.yaml:9: The name "__proto__" is reserved'],
  [{ column: 'a: { path: a, convert: upper }' }, 'feed.yaml:9: The function "upper" needs a `module`'],
  [
    { top: 'module: ok.js', column: 'a: { path: a, convert: lower }' },
    'feed.yaml:9: The module exports no function "lower". It exports: upper.',
  ],
  [{ top: 'module: broken.ts' }, 'feed.yaml:3: The module does not compile. broken.ts:2:'],
  [{ top: 'module: throws.js' }, 'feed.yaml:3: The module failed as it was loaded: no luck'],
  [{ top: 'module: absent.js' }, 'feed.yaml:3: Cannot read absent.js: there is no such file.'],
  [{ top: 'dtd: bad.dtd' }, 'feed.yaml:3: The DTD is not well-formed'],
])('%j', (parts, message) => {
  expect(errorOf(parts)).toMatch(message);
});

test('a default keeps its spelling', () => {
  expect(errorOf({ column: 'a: { path: a, default: 0042 }' }).tables[0].columns[1].default).toBe('0042');
});

test("the fingerprint follows the feed's meaning and its module, not its layout or its folder", () => {
  const fingerprint = (yaml, helper = 'export const one = 1;') =>
    readFeed(
      join(
        folderWith({ 'feed.yaml': yaml, 'main.js': 'export * from "./helper.js";', 'helper.js': helper }),
        'feed.yaml',
      ),
    ).fingerprint;
  const yaml = 'name: a\nrecords: /a\nmodule: main.js\ntables: { t: { columns: { c: c } } }\n';
  expect(fingerprint(`\ufeff# A comment\r\n${yaml.replaceAll('\n', '\r\n')}`)).toBe(fingerprint(yaml));
  expect(fingerprint(yaml.replace('c: c', 'c: d'))).not.toBe(fingerprint(yaml));
  expect(fingerprint(yaml, 'export const one = 2;')).not.toBe(fingerprint(yaml));
});
