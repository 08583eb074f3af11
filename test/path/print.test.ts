import { expect, test } from 'vitest';
import { parseExpression } from '../../lib/path/parse.ts';
import { printExpression } from '../../lib/path/print.ts';

test.each([
  '.',
  './/p:a/@xml:lang',
  '/a//b[2]/text() | ../*',
  `key[.="it's"]/following-sibling::*[1]`,
  "a[not(@b='c' or d) and (e or f)]/preceding-sibling::text()",
  '(a | b)[1]',
  'count(p:*)',
  'local-name(.)',
  'position(../..)',
  'outer-id(.)',
  'record-id()',
  'entry-name()',
])('%s is printed as it was written', (text) => {
  expect(printExpression(parseExpression(text, { p: 'urn:p' }), { p: 'urn:p' })).toBe(text);
});
