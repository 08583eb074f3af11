import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { client } from '../support/database.ts';

export const fixturePath = (name) => fileURLToPath(new URL(`v1/${name}`, import.meta.url));
export const fixtureText = (name) => readFileSync(fixturePath(name), 'utf8');
export const fixtureJson = (name) => JSON.parse(fixtureText(name));

/** On a connection of its own, because a dump changes its session's settings. */
export async function restoreDump(url) {
  const sql = client(url);
  await sql.unsafe(fixtureText('database.sql')).finally(() => sql.end());
}
