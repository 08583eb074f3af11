// Triggers fire for a rollback too, and may change the user's columns of the rows that it restores.

import type { Sql, Transaction } from '../../db/driver.ts';
import type { TableLocks } from '../../db/table-locks.ts';
import { plural } from '../../text.ts';
import { compare } from '../compare/change-set.ts';
import { valuesOf } from '../compare/row-source.ts';
import type { Write } from '../write/write-rows.ts';
import { writeAndVerify } from './verified-write.ts';

/** Sets those values back, as far as the triggers allow. Returns a warning for the rest. */
export async function restoreOwnValues(tx: Transaction, writes: Write[], locks: TableLocks): Promise<string[]> {
  const repairs: Write[] = [];
  for (const write of writes) {
    const altered = await findAltered(tx, write);
    // Without a key, nothing tells which row a trigger has altered.
    repairs.push(altered.counts.added === 0 ? altered : await nothingFor(tx, write));
  }
  const warnings = await writeAndVerify(tx, repairs, locks);
  for (const write of writes) {
    const { added, changed } = (await findAltered(tx, write)).counts;
    if (added + changed > 0)
      warnings.push(
        `A trigger set your own columns anew in ${plural(added + changed, 'restored row')} of ${write.source.label}.`,
      );
  }
  return warnings;
}

/** The restored rows that are not as they were given. They count as changed if their key finds them, and else as added. */
async function findAltered(tx: Sql, write: Write): Promise<Write> {
  const { source, key, ofFeed, counts } = write;
  if (source.columns.length === ofFeed.length || counts.added + counts.changed === 0) return nothingFor(tx, write);
  if (key.length > 0) {
    const values = valuesOf(source, key).map((value, at) => `${value} as k${at}`);
    const keys = `select distinct ${values.join(', ')} from ${source.table} source where ${source.condition}`;
    const found = await compare(tx, { ...write, scope: { columns: key, keys } });
    if (found.counts.added + found.counts.removed === 0) return { ...found, ofFeed };
  }
  const all = source.columns.map(({ name }) => name);
  const found = await compare(tx, { ...write, key: all, scope: 'all', isExact: true });
  return found.counts.added > 0 ? { ...found, ofFeed } : nothingFor(tx, write);
}

async function nothingFor(tx: Sql, write: Write): Promise<Write> {
  return {
    ...write,
    ...(await compare(tx, { ...write, source: { ...write.source, condition: 'false' }, scope: 'none' })),
  };
}
