import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { orderFeed } from '../faults/feeds.ts';
import { useDeployment } from './deployment.ts';
import { orders } from './orders.ts';

const stack = useDeployment([orderFeed('guess', { encoding: 'auto' })]);

test('the bundled splitter guesses for each file, and its report says so', async () => {
  for (const encoding of ['windows-1251', 'UTF-8']) {
    const file = orders(`Доставка занимает три дня ${encoding}`);
    await stack.load(`guess_${encoding}.xml`, iconv.encode(file.xml, encoding));
    expect(await stack.rows('guess')).toEqual(file.rows);
  }
  const reports = await stack.reports('guess');
  expect(
    reports.map(({ warnings }) => warnings.filter((text) => text.includes('guessed: windows-1251')).length),
  ).toEqual([1, 0]);
});
