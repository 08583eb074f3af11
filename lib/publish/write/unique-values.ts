// PostgreSQL checks a unique index row by row, so a value cannot simply move from one row to another. These are the ways
// to free such values first. Which of them a table's checks and keys allow is found by trying.

import type { LiveColumn } from '../../db/catalog/live-columns.ts';
import { columnsOf, named, ownColumns } from '../../db/catalog/live-columns.ts';
import type { UniqueIndex } from '../../db/catalog/write-effects.ts';
import { referencesTo, triggersOn } from '../../db/catalog/write-effects.ts';
import type { Sql } from '../../db/driver.ts';
import { identifier, identifiers } from '../../db/identifiers.ts';
import { temporaryTable } from '../../db/temporary-table.ts';
import { compare, isListed } from '../compare/change-set.ts';
import type { SourceColumn } from '../compare/row-source.ts';
import { rowSource, valuesOf } from '../compare/row-source.ts';
import type { Write } from './write-rows.ts';
import { changedRows, changesAny } from './write-rows.ts';

/** Frees the values of one index. Returns any rows that must be written along with the others. */
export type Release = (tx: Sql) => Promise<Write[]>;

const NUMBERS = /^(?:smallint|integer|bigint|numeric|real|double precision|date)$/;
const STRINGS = /^(?:text|character varying|bpchar|(?:.*\.)?citext)$/;

/** Best first. It is empty if no row changes its value in the index, for then the value is truly repeated. */
export async function waysToRelease(tx: Sql, write: Write, index: UniqueIndex): Promise<Release[]> {
  const columns = write.source.columns.filter(({ name, generated }) => index.columns.includes(name) && !generated);
  const names = columns.map(({ name }) => name);
  if (names.length === 0) return [];
  const [{ changes }] = await tx.unsafe<{ changes: number[] }[]>(`
    select array[${names.map((name) => `count(*) filter (where ${changesAny(write, [name])})`).join(', ')}]::int[] as changes
    from ${changedRows(write)}`);
  if (changes.every((count) => count === 0)) return [];

  const { list, source } = write;
  const moves = changesAny(write, names);
  const all = await columnsOf(tx, write.table);
  const newRow = all.map(
    ({ name }) => `${named(source.columns, name)?.value ?? `live.${identifier(name)}`} as ${identifier(name)}`,
  );
  const update = (set: string, condition: string): string => `
    with moved as (
      update ${write.table} live set ${set}
      from (select list.*, row_number() over () as n from ${changedRows(write)} where ${condition}) list
        join ${source.table} source on source.ctid = list.source_tid
      where ${isListed('live')} returning live.tableoid, live.ctid, list.source_tid)
    update ${list} list set live_oid = moved.tableoid, live_tid = moved.ctid from moved where moved.source_tid = list.source_tid;`;
  const inOrder =
    (...statements: string[]): Release =>
    async (step) => {
      await step.unsafe(`set constraints all deferred; ${statements.join('')}`);
      return [];
    };

  // The rows that leave a partial index can have their new values at once.
  const changing = names.filter((_, at) => changes[at] > 0);
  const leave = index.predicate
    ? update(
        `(${identifiers(changing)}) = row(${valuesOf(source, changing).join(', ')})`,
        `${moves} and (select (${index.predicate}) is not true from (select ${newRow.join(', ')}) new)`,
      )
    : '';
  const pointedTo = await referencesTo(tx, write.table);
  const { updateOf, firesOnDelete } = await triggersOn(tx, write.table);
  const parked = columns
    .toSorted((a, b) => changes[columns.indexOf(b)] - changes[columns.indexOf(a)])
    .flatMap((column) => {
      const isPointedTo = pointedTo.some((key) => key.columns.includes(column.name));
      // Neither a foreign key nor a trigger may act on a value that stays.
      const condition = isPointedTo || updateOf.includes(column.name) ? changesAny(write, [column.name]) : moves;
      // A row that has followed its parent to NULL cannot follow it further.
      return spareValues(write, { ...column, required: column.required || isPointedTo }).map((value) =>
        inOrder(leave, update(`${identifier(column.name)} = ${value}`, condition)),
      );
    });
  const reinserted =
    firesOnDelete || pointedTo.some(({ actsOnDelete }) => actsOnDelete)
      ? []
      : [(step: Sql) => reinsert(step, write, moves, all, newRow)];
  return [...(leave ? [inOrder(leave)] : []), ...parked, ...reinserted];
}

/** Values that no row has or is given, for the `list.n`th row. */
function spareValues({ table, source }: Write, { name, baseType, isArray, required, value }: SourceColumn): string[] {
  const used = `(select ${identifier(name)} from ${table} union all select ${value} from ${source.table} source) used (value)`;
  const [highest, lowest] = ['max', 'min'].map((end) => `(select ${end}(value) from ${used})`);
  const values = required ? [] : ['null'];
  if (isArray) return values;
  if (NUMBERS.test(baseType)) values.push(`${highest} + list.n::int`, `${lowest} - list.n::int`);
  if (baseType.startsWith('time')) values.push(`${highest} + list.n * interval '1 second'`);
  if (STRINGS.test(baseType))
    values.push(
      `'~' || to_hex(list.n)`,
      `live.${identifier(name)} || '0' || list.n`,
      `list.n || '0' || live.${identifier(name)}`,
    );
  if (baseType === 'uuid') values.push('gen_random_uuid()');
  return values;
}

/** Removes the rows and adds them again, with the user's columns and identities, in the statement that writes the others. */
async function reinsert(tx: Sql, write: Write, moves: string, all: LiveColumn[], newRow: string[]): Promise<Write[]> {
  const rows = await temporaryTable(
    tx,
    `select list.source_tid as xmlsluice_tid, ${newRow.join(', ')} from ${changedRows(write)} where ${moves}`,
  );
  await tx.unsafe(`update ${write.list} set source_tid = null where source_tid in (select xmlsluice_tid from ${rows})`);
  const source = await rowSource(tx, write.source.label, rows, [...write.ofFeed, ...ownColumns(all, write.ofFeed)]);
  return [{ ...(await compare(tx, { ...write, source, scope: 'none' })), ofFeed: write.ofFeed, keep: undefined }];
}
