import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parse } from 'yaml';

/** Writes the shipped RCS feed with other settings, and returns its path. */
export function writeRcsFeed(scratch: string, name: string, ofFeed: object, ofTable: object = {}): string {
  const shipped = (file: string): string => fileURLToPath(new URL(`../../feeds/${file}`, import.meta.url));
  const feed: { tables: Record<string, object> } = parse(readFileSync(shipped('rcs.yaml'), 'utf8'));
  const tables = { rcs_flow: { ...feed.tables.rcs_flow, ...ofTable } };
  const path = join(scratch, `${name}.yaml`);
  writeFileSync(path, JSON.stringify({ ...feed, ...ofFeed, module: shipped('rcs.ts'), tables }));
  return path;
}
