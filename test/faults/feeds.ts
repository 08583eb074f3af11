import { parseFeed } from '../../lib/feed/read.ts';

export const MAX_REJECTS = 3;

/** A feed of two tables in a schema of its own name. It takes files such as NAME_merge_2.zip. */
export function orderFeed(name, { key, expect, history, ...settings } = {}) {
  const content = {
    name,
    schema: name,
    files: `${name}_*`,
    records: '/orders/order',
    mode: { '*_append_*': 'append', '*_merge_*': 'merge' },
    merge: { key: { id: '@id' }, delete: { path: '@gone' } },
    maxRejects: MAX_REJECTS,
    tables: {
      orders: { columns: { id: '@id', note: 'note' }, key, expect, history },
      lines: { rows: 'line', columns: { id: '../@id', amount: { path: '@amount', type: 'integer' } } },
    },
    ...settings,
  };
  return parseFeed(JSON.stringify(content), 'feed.yaml');
}

// biome-ignore lint/suspicious/noTemplateCurlyInString: It is a source's variable.
const SITE = '${SITE}';
const pulledFeed = (name, settings) =>
  orderFeed(name, { ...settings, source: { url: `${SITE}/${name}/`, find: `${name}_*`, checksum: '{name}.sha256' } });

const BY_SERIAL = { serial: '_(\\d+)\\.', key: ['id'], history: true };

const CHECKED = {
  expect: { filled: { note: '100%' } },
  checks: { 'no order is suspect': "select id from orders where note = 'suspect'" },
};

/**
 * Ordered by serials or by upload time, synced or swapped, and with checks or without. Those without a key have nothing
 * to hide a repeated row.
 */
export const FEEDS = Object.entries({
  serial: BY_SERIAL,
  timed: {},
  serialswap: { ...BY_SERIAL, replaceBy: 'swap' },
  timedswap: { replaceBy: 'swap' },
}).flatMap(([name, settings]) => [
  pulledFeed(name, settings),
  pulledFeed(`${name}checked`, { ...settings, ...CHECKED }),
]);

/** A query for a table's rows, written as the model writes them. */
export function rowsQuery(schema, table) {
  return `select '${table} ' || id || ' ' || ${table === 'orders' ? "coalesce(note, '')" : 'amount'} as line from ${schema}.${table}`;
}

export function bothTablesQuery(schema) {
  return `${rowsQuery(schema, 'orders')} union all ${rowsQuery(schema, 'lines')}`;
}
