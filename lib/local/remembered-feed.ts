// `load --infer` widens the feed that it used last time, so that each file goes into the same tables.
import { withConnection } from '../db/connect.ts';
import type { Connection } from '../db/driver.ts';
import { findInferredFeed, remainingTables, saveInferredFeed } from '../db/ledger/inferred-feeds.ts';
import { migrate } from '../db/ledger/migrate.ts';
import { parseFeed } from '../feed/read.ts';
import { type InferOptions, type Inferred, inferFeed } from '../infer/infer-feed.ts';
import { feedNameOf } from '../infer/naming.ts';
import { unlessUtf8 } from '../source/encoding.ts';
import type { Source } from '../source/source.ts';

export async function inferWithMemory(source: Source, url: string, options: InferOptions): Promise<Inferred> {
  const nameOf = ({ yaml }: Inferred): string => parseFeed(yaml, 'inferred feed').name;
  // If the file's name gives no feed name, its first table does. The start of the file nearly always shows that.
  const name = feedNameOf(source.name) || nameOf(await inferFeed([source], { ...options, isPreview: true }));
  const widened = await widenRemembered(name, source, url, options);
  if (widened) return widened;
  const fresh = await inferFeed([source], options);
  return (nameOf(fresh) !== name && (await widenRemembered(nameOf(fresh), source, url, options))) || fresh;
}

/** Returns undefined if the feed has no tables. */
async function widenRemembered(
  name: string,
  source: Source,
  url: string,
  options: InferOptions,
): Promise<Inferred | undefined> {
  const [liveTables, yaml] = await withLedger(
    url,
    async (sql) => [await remainingTables(sql, name), await findInferredFeed(sql, name)] as const,
  );
  if (liveTables.length === 0) return undefined;
  if (yaml === undefined) return inferFeed([source], { ...options, liveTables });
  const earlier = parseFeed(yaml, 'inferred feed').encoding;
  const encoding = options.encoding ?? (earlier && unlessUtf8(earlier));
  return inferFeed([source], { ...options, encoding, extend: { yaml, file: 'inferred feed' } });
}

export function rememberFeed(url: string, name: string, yaml: string): Promise<void> {
  return withLedger(url, (sql) => saveInferredFeed(sql, name, yaml));
}

function withLedger<T>(url: string, work: (sql: Connection) => Promise<T>): Promise<T> {
  return withConnection(url, 'infer', async (sql) => {
    await migrate(sql);
    return work(sql);
  });
}
