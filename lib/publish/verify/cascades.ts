// Counts what the user's foreign keys did while rows were written.
import type { Cascade } from '../../db/catalog/foreign-keys.ts';
import { cascadesFrom } from '../../db/catalog/foreign-keys.ts';
import type { Sql } from '../../db/driver.ts';
import { LoadError } from '../../errors.ts';
import type { WriteCounts } from '../../report.ts';
import { plural, printable } from '../../text.ts';
import type { ChangeSet } from '../compare/change-set.ts';

export function cascadesOf(tx: Sql, writes: ChangeSet[]): Promise<Cascade[]> {
  return cascadesFrom(
    tx,
    writes.flatMap(({ table, counts }) => (counts.removed > 0 ? [table] : [])),
  );
}

/** A cascade into the user's tables is what they asked for, and gets a warning. One into a synced table breaks the sync. */
export async function checkCascades(
  tx: Sql,
  writes: ChangeSet[],
  counts: WriteCounts[],
  before: Cascade[],
): Promise<string[]> {
  if (before.length === 0) return [];
  const [{ oids }] = await tx<{ oids: string[] }[]>`
    select ${writes.map(({ table }) => table)}::text[]::regclass[]::oid[]::text[] as oids`;
  const [warnings, losses]: string[][] = [[], []];
  for (const [at, { keys, referenced, tableOid, tableLabel, action, written }] of (
    await cascadesOf(tx, writes)
  ).entries()) {
    const own = oids.indexOf(String(tableOid));
    const rows =
      written - before[at].written - (own < 0 ? 0 : counts[own][action === 'deleted' ? 'removed' : 'changed']);
    if (rows <= 0) continue;
    const from = printable(referenced.join(' and '));
    const effect = printable(
      `${action} ${plural(rows, 'row')} of ${tableLabel}, through the foreign key ${keys.join(' or ')}`,
    );
    const scope = writes[own]?.scope;
    if (typeof scope === 'object' ? scope.isFullFile : scope === 'all')
      losses.push(`Removing rows of ${from} would have ${effect}.`);
    else warnings.push(`Removing rows of ${from} also ${effect}. A rollback cannot restore them.`);
  }
  if (losses.length > 0) throw new LoadError(`${losses.join(' ')} The file still has those rows. Fix the file.`);
  return warnings;
}
