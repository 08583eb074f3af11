// `load --infer` widens the feed that it used last time, so that each file goes into the same tables.
import { setTimeout } from 'node:timers/promises';
import { tryLockInferredFeed } from '../db/advisory-locks.ts';
import { withConnection } from '../db/connect.ts';
import type { Connection } from '../db/driver.ts';
import { planOf } from '../db/ledger/feed-plan.ts';
import { findInferredFeed, inferredFeeds, remainingTables, saveInferredFeed } from '../db/ledger/inferred-feeds.ts';
import { migrate } from '../db/ledger/migrate.ts';
import type { Feed } from '../feed/feed.ts';
import { parseFeed } from '../feed/read.ts';
import { fittedFeed, type InferOptions, type Inferred, inferFeed } from '../infer/infer-feed.ts';
import { feedNameOf, feedNameOfAll } from '../infer/naming.ts';
import { NOWHERE } from '../path/path.ts';
import { columnAddress, rowAddress } from '../publish/collect/addresses.ts';
import type { Report } from '../report.ts';
import { unlessUtf8 } from '../source/encoding.ts';
import type { Source } from '../source/source.ts';

const POLL_MS = 200;

interface Widened extends Inferred {
  /** What the ledger had before. */
  remembered?: string | undefined;
}

/**
 * Infers a feed, calls `load` with it, and remembers it if that is published. Loads that leave the feed as it is may
 * run side by side. One that changes it runs alone, and the others then start again from its feed.
 */
export async function loadWithInferredFeed(
  source: Source,
  url: string,
  options: InferOptions & { isAfresh: boolean; dryRun?: boolean | undefined },
  load: (feed: Feed, inferred: Inferred) => Promise<Report[]>,
): Promise<Report[]> {
  for (;;) {
    const inferred: Widened = await (options.isAfresh
      ? inferFeed([source], options)
      : widenOrStart(source, url, options));
    const name = nameOf(inferred);
    const isChanged = inferred.yaml !== inferred.remembered;
    const reports = await withLedger(url, async (sql) => {
      while (!(await tryLockInferredFeed(sql, name, isChanged)))
        await setTimeout(POLL_MS, null, { signal: options.signal });
      if (!options.isAfresh && (await rememberedFeed(sql, name))?.yaml !== inferred.remembered) return undefined;
      // A day with no records takes nothing away from a collection.
      const ended = await load({ ...fittedFeed(inferred), ...(options.isUpdate && { allowEmpty: true }) }, inferred);
      // The connection that holds the lock may not have outlived a long load.
      if (isChanged && !options.dryRun && ended[0].state === 'published')
        await withLedger(url, (other) => saveInferredFeed(other, name, inferred.yaml));
      return ended;
    });
    if (reports) return reports;
  }
}

async function widenOrStart(source: Source, url: string, options: InferOptions): Promise<Widened> {
  const files = source.names ?? [source.name];
  const ofFiles = feedNameOfAll(files);
  // If the files' names give no feed name, the first table does. The start of the file nearly always shows that.
  const name = ofFiles || nameOf(await inferFeed([source], { ...options, key: undefined, isPreview: true }));
  // An earlier release put the words "and 2 more files" in the name.
  const formerNames = ['1 more file', '2 more files'].map((more) => feedNameOf(`${files[0]} and ${more}`));
  for (const each of [name, ...(ofFiles || files.length > 1 ? formerNames : [])]) {
    const widened = await widenRemembered(each, source, url, options);
    if (widened) return widened;
  }
  const fresh = await inferFeed([source], options);
  const other = nameOf(fresh) === name ? options.isUpdate && (await collectionFor(fresh, url)) : nameOf(fresh);
  return (other && (await widenRemembered(other, source, url, options))) || fresh;
}

/**
 * Invoices are of one kind whatever they are called, so an update joins a feed that reads the same fields. The tables
 * do not show that: an invoice with one line gets other ones than an invoice with two.
 */
async function collectionFor({ yaml }: Inferred, url: string): Promise<string | undefined> {
  const fresh = parseFeed(yaml, 'inferred feed');
  const tables = fresh.tables.map(({ name }) => name);
  const own = fieldsOf(fresh);
  const feeds = await withLedger(url, (sql) => inferredFeeds(sql, tables));
  return feeds.find((each) => {
    const others = fieldsOf(parseFeed(each.yaml, 'inferred feed'));
    const shared = [...own].filter((field) => others.has(field));
    return shared.length > 0 && shared.length >= Math.min(own.size, others.size) / 2;
  })?.feed;
}

/** The paths from the root of the values that a feed reads, without their prefixes and keys. */
function fieldsOf(feed: Feed): Set<string> {
  const plan = planOf(feed);
  const addresses = feed.tables.flatMap((table) => {
    const row = rowAddress(table, plan);
    return table.columns.flatMap((column) => (row && columnAddress(column, row, plan)) ?? []);
  });
  return new Set(
    addresses
      .filter(({ kind, steps }) => kind === 'value' && steps.at(-1) !== `@${NOWHERE}`)
      .map(({ steps }) => steps.map((step) => step.replace(/\[.*/s, '').replace(/[^@]*:/, '')).join('/')),
  );
}

/** Returns undefined if the feed has no tables. */
async function widenRemembered(
  name: string,
  source: Source,
  url: string,
  options: InferOptions,
): Promise<Widened | undefined> {
  const found = await withLedger(url, (sql) => rememberedFeed(sql, name));
  if (!found) return undefined;
  const { liveTables, yaml } = found;
  if (yaml === undefined) return inferFeed([source], { ...options, liveTables });
  const earlier = parseFeed(yaml, 'inferred feed').encoding;
  const encoding = options.encoding ?? (earlier && unlessUtf8(earlier));
  const inferred = await inferFeed([source], { ...options, encoding, extend: { yaml, file: 'inferred feed' } });
  return { ...inferred, remembered: yaml };
}

/** A feed whose tables have all been dropped is forgotten. The first release kept no `yaml`. */
async function rememberedFeed(
  sql: Connection,
  name: string,
): Promise<{ liveTables: NonNullable<InferOptions['liveTables']>; yaml: string | undefined } | undefined> {
  const liveTables = await remainingTables(sql, name);
  return liveTables.length === 0 ? undefined : { liveTables, yaml: await findInferredFeed(sql, name) };
}

function nameOf({ yaml }: Inferred): string {
  return parseFeed(yaml, 'inferred feed').name;
}

function withLedger<T>(url: string, work: (sql: Connection) => Promise<T>): Promise<T> {
  return withConnection(url, 'infer', async (sql) => {
    await migrate(sql);
    return work(sql);
  });
}
