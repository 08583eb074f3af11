import { parseFeed } from '../../lib/feed/read.ts';

export const MAX_REJECTS = 3;

/** A feed of two tables in a schema of its own name. It takes files such as NAME_merge_2.zip. */
export function orderFeed(name, { key, ...settings } = {}) {
  const content = {
    name,
    schema: name,
    files: `${name}_*`,
    records: '/orders/order',
    mode: { '*_append_*': 'append', '*_merge_*': 'merge' },
    merge: { key: { id: '@id' }, delete: { path: '@gone' } },
    maxRejects: MAX_REJECTS,
    tables: {
      orders: { columns: { id: '@id', note: 'note' }, key },
      lines: { rows: 'line', columns: { id: '../@id', amount: { path: '@amount', type: 'integer' } } },
    },
    ...settings,
  };
  return parseFeed(JSON.stringify(content), 'feed.yaml');
}

const BY_SERIAL = { serial: '_(\\d+)\\.', key: ['id'] };

/** Ordered by serials or by upload time, and synced or swapped. Those without a key have nothing to hide a repeated row. */
export const FEEDS = [
  orderFeed('serial', BY_SERIAL),
  orderFeed('timed'),
  orderFeed('serialswap', { ...BY_SERIAL, replaceBy: 'swap' }),
  orderFeed('timedswap', { replaceBy: 'swap' }),
];

/** A query for a table's rows, written as the model writes them. */
export function rowsQuery(schema, table) {
  return `select '${table} ' || id || ' ' || ${table === 'orders' ? 'note' : 'amount'} as line from ${schema}.${table}`;
}

export function bothTablesQuery(schema) {
  return `${rowsQuery(schema, 'orders')} union all ${rowsQuery(schema, 'lines')}`;
}
