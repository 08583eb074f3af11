import type { ChangePage, RowChange } from '../../lib/report.ts';
import { printable } from '../../lib/text.ts';

const MAX_VALUE_LENGTH = 80;

function kindOf({ before, after }: RowChange): 'added' | 'changed' | 'removed' {
  return before === null ? 'added' : after === null ? 'removed' : 'changed';
}

/** One object for each change. The values are JSON already, so numbers keep every digit. */
export function changesAsJson({ table, columns, changes }: ChangePage): string[] {
  const row = (values: string[] | null): string =>
    values === null ? 'null' : `{${values.map((value, at) => `${JSON.stringify(columns[at])}:${value}`).join(',')}}`;
  return changes.map(
    (change) =>
      `{"change":"${kindOf(change)}","table":${JSON.stringify(table)},"before":${row(change.before)},"after":${row(change.after)}}`,
  );
}

/** One line for each change. A changed row shows only its key and the values that differ. */
export function changesAsText({ columns, key, changes }: ChangePage): string[] {
  const all = (values: string[]): string[] => values.map((value, at) => `${columns[at]}=${shorten(value)}`);
  function describe({ before, after }: RowChange): string[] {
    if (before === null) return ['+', ...all(after ?? [])];
    if (after === null) return ['-', ...all(before)];
    const differing = columns.flatMap((name, at) => {
      if (before[at] !== after[at]) return [`${name}: ${shorten(before[at])} -> ${shorten(after[at])}`];
      return key.length === 0 || key.includes(name) ? [`${name}=${shorten(after[at])}`] : [];
    });
    return ['~', ...differing];
  }
  return changes.map((change) => printable(`  ${describe(change).join(' ')}`));
}

function shorten(value: string): string {
  return value.length > MAX_VALUE_LENGTH
    ? `${[...value.slice(0, MAX_VALUE_LENGTH + 1)].slice(0, -1).join('')}…`
    : value;
}
