import { expect, test } from 'vitest';
import { findByReference } from '../../lib/load/find.ts';

async function* newestFirst() {
  yield { id: 'ab000000ff', feed: 'shop', file: 'again.xml', state: 'skipped' };
  yield { id: 'ab111111ff', feed: 'stock', file: 'b.xml', state: 'failed' };
  yield { id: 'cd222222ff', feed: 'shop', file: 'a.xml', state: 'published' };
  yield { id: 'ef333333ff', feed: 'cd', file: 'a.xml', state: 'published' };
}

test.each([
  [undefined, 'ab111111ff'],
  ['shop', 'cd222222ff'],
  ['a.xml', 'cd222222ff'],
  ['again.xml', 'ab000000ff'],
  ['ab', 'ab111111ff'],
  ['ab000000', 'ab000000ff'],
  ['cd', 'ef333333ff'],
  ['nothing', undefined],
])('%s means the load %s', async (reference, id) => {
  expect((await findByReference(newestFirst(), reference))?.id).toBe(id);
});
