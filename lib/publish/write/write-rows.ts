// The one writer of live rows, for syncs, merges, appends and rollbacks.

import type { LiveColumn } from '../../db/catalog/live-columns.ts';
import type { Sql } from '../../db/driver.ts';
import { identifier, identifiers } from '../../db/identifiers.ts';
import { storeChangesSql } from '../../db/ledger/change-sets.ts';
import { describeServerError, FOREIGN_KEY_VIOLATION, isServerError, UNIQUE_VIOLATION } from '../../db/server-errors.ts';
import { LoadError } from '../../errors.ts';
import type { WriteCounts } from '../../report.ts';
import { plural } from '../../text.ts';
import type { ChangeSet } from '../compare/change-set.ts';
import { valuesOf } from '../compare/row-source.ts';
import { cascadesOf, checkCascades } from '../verify/cascades.ts';

export interface Write extends ChangeSet {
  /** Where to keep the rows as they were and as they become, and which columns of them. */
  keep?: { changeSet: number; columns: LiveColumn[] } | undefined;
}

const KINDS = ['removed', 'changed', 'added'] as const;
/** Left alone, the planner may read a whole table to find rows whose addresses it has. */
const PLANNER_SETTINGS = ['enable_hashjoin', 'enable_mergejoin', 'enable_memoize'];

/**
 * Writes all tables in one statement. PostgreSQL checks foreign keys when a statement ends, so the order of the tables
 * does not matter, and they may even point to each other.
 */
export async function writeRows(tx: Sql, writes: Write[]): Promise<string[]> {
  const counts = writes.map((): WriteCounts => ({ added: 0, changed: 0, removed: 0 }));
  // Removals come first, to free their unique values for other rows.
  const steps = KINDS.flatMap((kind) =>
    writes.flatMap((write, index) => (write.counts[kind] > 0 ? [{ kind, write, index }] : [])),
  );
  if (steps.length === 0) return [];

  const statements = steps.map(({ kind, write }, step) => `step_${step} as (${STATEMENTS[kind](write)})`);
  const results = steps.map(
    ({ write }, step) =>
      `select ${step} as step, ${write.keep?.changeSet ?? 'null'}::bigint as change_set, * from step_${step}`,
  );
  const cascadesBefore = await cascadesOf(tx, writes);
  await tx.unsafe(
    `set constraints all deferred; ${PLANNER_SETTINGS.map((name) => `set local ${name} = off`).join('; ')}`,
  );
  try {
    const done = await tx.unsafe<{ step: number; count: number }[]>(`
      with ${statements.join(',\n')},
        written as (${results.join(' union all ')}),
        kept as (${storeChangesSql('select * from written where change_set is not null')})
      select step, count(*) from written group by step`);
    for (const { step, count } of done) counts[steps[step].index][steps[step].kind] = count;
    await tx.unsafe(
      `set constraints all immediate; ${PLANNER_SETTINGS.map((name) => `set local ${name} = default`).join('; ')}`,
    );
  } catch (error) {
    throw explained(error, writes);
  }
  const skipped = writes.flatMap((write, index) => skippedWarning(write, counts[index]) ?? []);
  const cascaded = await checkCascades(tx, writes, counts, cascadesBefore);
  return [...skipped, ...cascaded];
}

const STATEMENTS: Record<(typeof KINDS)[number], (write: Write) => string> = {
  removed: ({ table, list, keep }) => `
    delete from ${table} live using ${list} list where source_tid is null and ${isListed('live')}
    returning ${asText('live', keep)} as before, null::text[] as after`,

  changed: ({ table, list, source, compared, keep }) => {
    const names = compared.map(({ name }) => name);
    return `
      update ${table} live set (${identifiers(names)}) = row(${valuesOf(source, names).join(', ')})
      from ${list} list join ${source.table} source on source.ctid = list.source_tid join ${table} was on ${isListed('was')}
      where ${isListed('live')}
      returning ${asText('was', keep)} as before, ${asText('live', keep)} as after`;
  },

  // A rollback gives a row its old identity back.
  added: ({ table, list, source, keep }) => `
    insert into ${table} as live (${identifiers(source.columns.map(({ name }) => name))}) overriding system value
    select ${source.columns.map(({ value }) => value).join(', ')}
    from ${list} list join ${source.table} source on source.ctid = list.source_tid where list.live_tid is null
    returning null::text[] as before, ${asText('live', keep)} as after`,
};

function isListed(alias: string): string {
  return `${alias}.tableoid = list.live_oid and ${alias}.ctid = list.live_tid`;
}

function asText(alias: string, keep: Write['keep']): string {
  if (!keep) return 'null::text[]';
  return `array[${keep.columns.map(({ name }) => `${alias}.${identifier(name)}::text collate "default"`).join(', ')}]`;
}

function explained(error: unknown, writes: Write[]): unknown {
  if (!isServerError(error)) return error;
  if (error.code === FOREIGN_KEY_VIOLATION) {
    return new LoadError(
      `A foreign key forbids the change: ${describeServerError(error)} Fix the rows on one side of that key, and try again.`,
    );
  }
  if (error.code !== UNIQUE_VIOLATION) return error;
  const remedy = writes.some(({ scope }) => scope === 'none')
    ? 'Fix the file, or merge it if its records are meant to replace live ones.'
    : 'Fix the file. If the value only moves from one row to another, make the constraint DEFERRABLE.';
  return new LoadError(
    `A key is repeated, in the file or from the live table: ${describeServerError(error)} ${remedy}`,
  );
}

function skippedWarning({ source, counts }: Write, written: WriteCounts): string | undefined {
  const skipped = KINDS.reduce((sum, kind) => sum + counts[kind] - written[kind], 0);
  return skipped > 0 ? `A trigger on ${source.label} kept ${plural(skipped, 'row')} from being written.` : undefined;
}
