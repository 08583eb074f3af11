// Seeded documents of three shapes, each with its feed and what its rows must add up to.
import { join } from 'node:path';
import { Random } from '../demo/random.ts';
import { emptyTally, refreshXml } from '../demo/rcs-generator.ts';
import type { Feed } from '../lib/feed/feed.ts';
import { packageRoot } from '../lib/feed/feed-files.ts';
import { parseFeed, readFeed } from '../lib/feed/read.ts';

export interface Sample {
  name: string;
  xml: Buffer;
  feed: Feed;
  rows: number;
}

const WORDS =
  `the of and to in is that for it as with was on be by at this have from or one had not but what all were when we there
  can an your which their said if do will each about how up out them then she many some so these would other into has more
  coffee grinder temperature extraction espresso measurement naïve café Straße pressure experiment particular`.split(
    /\s+/,
  );

export function rcsFeed(): Feed {
  return readFeed(join(packageRoot(), 'feeds/rcs.yaml'));
}

function rcsSample(bytes: number): Sample {
  const tally = emptyTally();
  const xml = Buffer.concat([...refreshXml(Math.round(bytes / 100), 1, tally)]);
  return { name: 'RCS', xml, feed: rcsFeed(), rows: tally.rows };
}

function words(random: Random, count: number): string {
  return Array.from({ length: count }, () => random.pick(WORDS)).join(' ');
}

function timestamp(random: Random): string {
  return new Date(Date.UTC(2015, 0, 1) + random.below(3e8) * 1001).toISOString();
}

function documentOf(root: string, bytes: number, record: (id: number) => string): { xml: Buffer; records: number } {
  const parts = [Buffer.from(`<?xml version="1.0" encoding="utf-8"?>\n<${root}>\n`)];
  for (let length = 0; length < bytes; length += parts[parts.length - 1].length)
    parts.push(Buffer.from(record(parts.length)));
  return { xml: Buffer.concat([...parts, Buffer.from(`</${root}>\n`)]), records: parts.length - 1 };
}

/** Posts whose bodies are long, escaped HTML in an attribute. */
function postsSample(bytes: number): Sample {
  const random = new Random(2);
  const link = (): string =>
    ` &lt;a href=&quot;https://example.org/${random.below(1e6)}&quot;&gt;${words(random, 3)}&lt;/a&gt; `;
  const paragraph = (): string =>
    `&lt;p&gt;${words(random, 10 + random.below(60))}${random.chance(30) ? link() : ', '}${words(random, 15)}.&lt;/p&gt;&#xA;&#xA;`;
  const { xml, records } = documentOf('posts', bytes, (id) => {
    const body = Array.from({ length: 1 + random.below(8) }, paragraph).join('');
    const question = random.chance(40)
      ? `Title="${words(random, 9)}?" Tags="&lt;beans&gt;&lt;storage&gt;"`
      : `ParentId="${1 + random.below(id)}"`;
    return `  <row Id="${id}" CreationDate="${timestamp(random).slice(0, -1)}" Score="${random.below(50) - 3}" Body="${body}" ${question} />\n`;
  });
  const feed = `
    name: posts
    records: /posts/row
    tables:
      post:
        columns:
          id: { path: "@Id", type: integer }
          parent_id: { path: "@ParentId", type: integer }
          created_at: { path: "@CreationDate", type: timestamp }
          score: { path: "@Score", type: integer }
          title: "@Title"
          tags: "@Tags"
          body: "@Body"`;
  return { name: 'Posts with long escaped bodies', xml, feed: parseFeed(feed, 'posts'), rows: records };
}

/** Orders in nested elements, with two levels of child tables. */
function ordersSample(bytes: number): Sample {
  const random = new Random(3);
  let rows = 0;
  const some = (most: number, make: () => string): string => {
    const count = 1 + random.below(most);
    rows += count;
    return Array.from({ length: count }, make).join('');
  };
  const charge = (): string => `
          <charge>
            <kind>${random.pick(['tax', 'freight', 'deposit'])}</kind>
            <amount>${(random.below(5000) / 100).toFixed(2)}</amount>
          </charge>`;
  const line = (): string => `
      <line>
        <product>
          <sku>SKU-${random.below(1e6)}</sku>
          <description>${words(random, 5)}</description>
        </product>
        <quantity>${1 + random.below(20)}</quantity>
        <price currency="EUR">${(random.below(100_000) / 100).toFixed(2)}</price>
        <charges>${some(2, charge)}
        </charges>
      </line>`;
  const order = (id: number): string => `  <order>
    <id>${id}</id>
    <placed>${timestamp(random)}</placed>
    <paid>${random.chance(90)}</paid>
    <customer>
      <name>${words(random, 2)} &amp; Co</name>
      <address>
        <street>${random.below(200)} ${words(random, 2)}</street>
        <city>${words(random, 1)}</city>
        <postcode>${10_000 + random.below(89_999)}</postcode>
      </address>
    </customer>
    <lines>${some(6, line)}
    </lines>
  </order>\n`;
  const { xml, records } = documentOf('orders', bytes, order);
  const feed = `
    name: orders
    records: /orders/order
    tables:
      order:
        columns:
          id: { path: id, type: bigint }
          placed: { path: placed, type: timestamptz }
          paid: { path: paid, type: boolean }
          customer: customer/name
          street: customer/address/street
          city: customer/address/city
          postcode: customer/address/postcode
      line:
        rows: lines/line
        columns:
          order_id: { path: ../../id, type: bigint }
          sku: product/sku
          description: product/description
          quantity: { path: quantity, type: integer }
          price: { path: price, type: numeric }
          currency: price/@currency
      charge:
        rows: lines/line/charges/charge
        columns:
          order_id: { path: ../../../../id, type: bigint }
          sku: ../../product/sku
          kind: kind
          amount: { path: amount, type: numeric }`;
  return { name: 'Deep elements with child tables', xml, feed: parseFeed(feed, 'orders'), rows: rows + records };
}

export const SAMPLES = { rcs: rcsSample, posts: postsSample, orders: ordersSample };
