// A small two-table feed on a database of its own, for the tests of loading and publishing.
import { randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { LoadFailedError, load } from '../../index.ts';
import { connect, disconnect } from '../../lib/db/connect.ts';
import { rollBack } from '../../lib/load/roll-back.ts';
import { runCommand } from './cli.ts';
import { client, createDatabase, MIGRATED } from './database.ts';
import { folderWith } from './files.ts';

export function shopFeed(changes = {}, itemChanges = {}) {
  const item = { columns: { id: { path: '@id', type: 'integer' }, name: 'name' }, key: ['id'] };
  const tag = {
    rows: 'tag',
    columns: { item_id: { path: '../@id', type: 'integer' }, label: '.' },
    mergeKey: ['item_id'],
  };
  return {
    name: 'shop',
    records: '/shop/item',
    mode: { 'add*': 'append', 'change*': 'merge' },
    merge: { key: { id: '@id' }, delete: { path: '@gone' } },
    tables: { item: { ...item, ...itemChanges, columns: { ...item.columns, ...itemChanges.columns } }, tag },
    ...changes,
  };
}

/** For what must hold however a full file is published. */
export const WAYS = ['sync', 'swap'];

export function gone(id) {
  return `<item id="${id}" gone=""/>`;
}

export function item(id, name = `item ${id}`, ...tags) {
  return `<item id="${id}"><name>${name}</name>${tags.map((tag) => `<tag>${tag}</tag>`).join('')}</item>`;
}

/** The nth record is on line n + 1. */
export function shopXml(items) {
  return `<shop>\n${items.join('\n')}\n</shop>\n`;
}

export function numbered(count, make = (id) => item(id)) {
  return Array.from({ length: count }, (_, index) => make(index + 1));
}

export async function openShop(feed = shopFeed(), databaseOptions = MIGRATED) {
  const database = await createDatabase(databaseOptions);
  const folder = folderWith();
  const feedFile = join(folder, 'shop.yaml');
  const others = [];
  onTestFinished(async () => {
    await Promise.all(others.map((close) => close()));
    await database.drop();
  });

  const shop = {
    ...database,
    folder,
    feedFile,
    useFeed: (content) => writeFileSync(feedFile, JSON.stringify(content)),
    write(name, items) {
      writeFileSync(join(folder, name), Array.isArray(items) ? shopXml(items) : items);
      return join(folder, name);
    },
    /** Gives the report, whether or not the load fails. */
    load: (name, items, options) =>
      load(shop.write(name, items), { feed: feedFile, db: database.url, ...options }).catch((error) => {
        if (error instanceof LoadFailedError) return error.report;
        throw error;
      }),
    run: (statements) => database.sql.unsafe(statements),
    cli: (...args) => runCommand([...args, '--db', database.url], { cwd: folder }),
    rollBack: async (request = randomUUID(), name = 'shop') =>
      rollBack(await shop.connect(), name, request, { deadline: Date.now() + 60_000 }),
    items: () => database.lines('select id, name from item order by id'),
    tags: () => database.lines('select item_id, label from tag order by 1, 2'),
    /** The tables in the ledger's schema that are neither the ledger's own nor live. */
    spareTables: () =>
      database.lines(
        `select relname from pg_class where relname ~ '^load_' and relkind = 'r' and not relispartition order by 1`,
      ),
    /** Another user's connection. */
    session() {
      const sql = client(database.url);
      others.push(() => sql.end({ timeout: 0 }));
      return sql;
    },
    /** A connection as the product makes them, for calling one stage at a time. */
    async connect(ownedLoad) {
      const sql = await connect(database.url, { purpose: 'test', ownedLoad });
      others.push(() => disconnect(sql));
      return sql;
    },
  };
  shop.useFeed(feed);
  return shop;
}

/** A trigger of the user's, which notes each row that is written to item. */
export const AUDIT = `
  create table audit (entry text);
  create function note() returns trigger language plpgsql as
    $$ begin insert into audit values (tg_op || ' ' || coalesce(new.id, old.id)); return null; end $$;
  create trigger note after insert or update or delete on item for each row execute function note()`;
