import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { client } from '../support/database.ts';

function release(folder) {
  const path = (name) => fileURLToPath(new URL(`${folder}/${name}`, import.meta.url));
  const text = (name) => readFileSync(path(name), 'utf8');
  return {
    folder,
    path,
    text,
    json: (name) => JSON.parse(text(name)),
    /** On a connection of its own, because a dump changes its session's settings. */
    async run(name, url) {
      const sql = client(url);
      await sql.unsafe(text(name)).finally(() => sql.end());
    },
  };
}

export const [v1, v2] = ['v1', 'v2'].map(release);
