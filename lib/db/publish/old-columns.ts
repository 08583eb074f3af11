// A rollback meets a table whose columns may have changed since its old rows were kept.
import { LoadError } from '../../errors.ts';
import { type LiveColumn, named } from '../catalog/columns.ts';
import type { LiveTable } from '../catalog/inspect.ts';
import type { TableRow } from '../ledger/tables.ts';

/** A kept column that is gone was dropped or renamed. If the table also has a name that is new, it may be a rename. */
export function checkNotRenamed({ label, columns, entry }: LiveTable, kept: string[]): void {
  const gone = kept.find((name) => !named(columns, name));
  const isNew = ({ name, generated }: LiveColumn): boolean => !kept.includes(name) && generated !== 'expression';
  const candidate = columns.find(isNew);
  if (gone === undefined || !candidate) return;
  throw new LoadError(
    `The old rows of ${label} have the column ${gone}, and the table now has ${candidate.name} instead. Nothing was ` +
      `rolled back. If it was renamed, give it its old name, and try again. Or load an earlier file of ${entry.feed} with --force.`,
  );
}

/** The ledger's entry, once a rollback has let some of the feed's columns hold NULL again. */
export function withNullsAllowed(entry: TableRow, columns: LiveColumn[]): TableRow {
  const isRequired = (name: string): boolean => named(columns, name)?.required === true;
  return {
    ...entry,
    columns: entry.columns.map((column) => ({ ...column, required: column.required && isRequired(column.name) })),
  };
}
