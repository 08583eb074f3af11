import { expect, test } from 'vitest';
import { orderFeed } from '../faults/feeds.ts';
import { tar, zip } from '../support/archives.ts';
import { useDeployment } from './deployment.ts';
import { orders } from './orders.ts';

const stack = useDeployment([orderFeed('packed')]);

test("the bundled splitter reports an archive's stray bytes and links, and a truncated one changes nothing", async () => {
  const { xml, rows } = orders('whole');
  const inner = tar([
    { name: 'a.xml', content: xml },
    { name: 'b.xml', type: 2 },
  ]);
  await stack.load('packed_1.xml', Buffer.concat([zip([{ name: 'in.tar', content: inner }]), Buffer.from('\n')]));
  const last = zip([{ name: 'a.xml', content: orders('part').xml }]);
  await stack.load('packed_2.xml', zip([{ name: 'in.zip', content: last, method: 0 }]).subarray(0, -1));

  expect(await stack.rows('packed')).toEqual(rows);
  expect(await stack.reports('packed')).toMatchObject([
    {
      state: 'published',
      warnings: expect.arrayContaining([
        expect.stringContaining('1 stray byte after the end of the zip'),
        expect.stringContaining('"in.tar/b.xml" (a link)'),
      ]),
    },
    { state: 'failed', reason: expect.stringContaining('truncated') },
  ]);
});
