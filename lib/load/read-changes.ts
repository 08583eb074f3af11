// What syncs and updates did to the live rows.

import type { Connection, Sql } from '../db/driver.ts';
import { tryOut } from '../db/driver.ts';
import { changedRowsSql, changePages, changeSetsOf, mayReadChanges } from '../db/ledger/change-sets.ts';
import { findLoad, heldLoads, type LoadRow, listLoads, liveLoads } from '../db/ledger/loads.ts';
import { isStagingWhole } from '../db/staging/verify.ts';
import { UsageError } from '../errors.ts';
import { pagesOf, previewChanges } from '../publish/check/preview.ts';
import { planPublish } from '../publish/plan.ts';
import type { ChangePage } from '../report.ts';
import { printable, quote } from '../text.ts';
import { findByReference } from './find.ts';

export interface ChangesOptions {
  /** A feed, for its held load or else its last full file and the updates since. Or one load's id or file. Default: the latest load's feed. */
  reference: string | undefined;
  /** Leaves out tables with row security, for a caller that is not the role which is logged in. */
  isForOthers?: boolean;
  onPage(page: ChangePage): Promise<void>;
}

/** Reads the changes from one snapshot, so that a load in the meantime cannot cut them short. Returns notes for the user. */
export function readChanges(sql: Connection, options: ChangesOptions): Promise<string[]> {
  return tryOut(
    sql,
    async (tx) => {
      // A slow reader, such as a pager, keeps this transaction open.
      await tx.unsafe("set local idle_in_transaction_session_timeout = 0; set local timezone = 'UTC'");
      const notes: string[] = [];
      for (const load of await loadsMeantBy(tx, options.reference)) notes.push(...(await readLoad(tx, load, options)));
      return notes;
    },
    'isolation level repeatable read',
  );
}

async function loadsMeantBy(tx: Sql, reference: string | undefined): Promise<LoadRow[]> {
  const found = await findByReference(listLoads(tx), reference);
  if (!found && reference !== undefined)
    throw new UsageError(`No load has the id, feed or file ${quote(reference)}. \`xmlsluice status\` lists them.`);
  if (!found) return [];
  const isForFeed = reference === undefined || reference === found.feed;
  const held = isForFeed ? (await heldLoads(tx)).find(({ feed }) => feed === found.feed) : undefined;
  if (held) return [held];
  const loads: LoadRow[] = [];
  for (const { id } of isForFeed ? await liveLoads(tx, found.feed) : [found])
    loads.push((await findLoad(tx, id)) as LoadRow);
  return loads;
}

/** It is compared afresh, so this is what approving it now would do. */
async function readHeldLoad(tx: Sql, load: LoadRow, { isForOthers, onPage }: ChangesOptions): Promise<string[]> {
  const file = printable(load.file);
  if (!(await isStagingWhole(tx, load)))
    return [`${file} is held, but a crash has emptied its staging. Load the file again.`];
  const plan = await planPublish(tx, load);
  const notes = [`${file} is held. These are the changes that \`xmlsluice approve\` would make.`];
  for (const [table, changeSet] of (await previewChanges(tx, plan, () => true)).changeSets) {
    const { name } = table.table;
    if (table.live && !(await mayReadChanges(tx, table.live.stored, isForOthers))) notes.push(hiddenNote(name));
    else for await (const page of pagesOf(tx, load, table, changeSet)) await onPage(page);
  }
  return notes;
}

function hiddenNote(table: string): string {
  return `The changes to ${table} are not shown: the table is gone, or its grants or row security hide rows.`;
}

async function readLoad(tx: Sql, load: LoadRow, options: ChangesOptions): Promise<string[]> {
  if (load.state === 'held') return readHeldLoad(tx, load, options);
  const { isForOthers, onPage } = options;
  const file = printable(load.file);
  if (load.state !== 'published')
    return [`${file} has no changes to show, because it is ${load.state.replace('_', ' ')}.`];
  const sets = await changeSetsOf(tx, load.feed, load.id);
  const notes: string[] = [];
  for (const set of sets) {
    const { name: table, types, key } = set;
    const heading = { load: load.id, file: load.file, table, columns: set.columns.slice(0, types.length), key };
    if (!(await mayReadChanges(tx, set, isForOthers))) notes.push(hiddenNote(table));
    else for await (const page of changePages(tx, heading, types, changedRowsSql(set))) await onPage(page);
  }
  const { tables = [] } = load.counts ?? {};
  const unlisted = tables.filter(
    ({ name, added, changed, removed }) => added + changed + removed > 0 && !sets.some((set) => set.name === name),
  );
  if (unlisted.length > 0) {
    notes.push(
      `No list is kept of what ${file} did to ${unlisted.map(({ name }) => name).join(', ')}. There is none for a ` +
        "table's first load or a swap, and later files replace older lists.",
    );
  } else if (sets.length === 0) notes.push(`${file} changed no rows.`);
  return notes;
}
