import { expect, test } from 'vitest';
import { infer } from './inferred.ts';

const items = (count) => '<item a="1"><b>2</b></item>'.repeat(count);

test.each([
  [`<r><head version="3" count="3"/>${items(3)}</r>`, '/r/head/@count'],
  [`<r><head><Total>0003</Total></head>${items(3)}</r>`, '/r/head/Total'],
  [`<r n="120">${items(120)}</r>`, '/r/@n'],
  [`<r version="3">${items(3)}</r>`, undefined],
  [`<r count="4">${items(3)}</r>`, undefined],
])('a count of the records is suggested: %#', async (xml, path) => {
  expect(/^# recordCount: (\S+)/m.exec((await infer(xml)).yaml)?.[1]).toBe(path);
});
