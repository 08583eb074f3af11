// Outer elements are the ones around the records. They can be numbered, and an `outer` table takes them as its rows.
import type { Feed, Table } from '../feed/feed.ts';
import { parseElementPath, parseExpression } from '../path/parse.ts';
import type { Path } from '../path/path.ts';
import type { Batch } from './batch.ts';

/** The paths of the elements that become records of their own when they end, without the records that they held. */
export function outerRows({ tables, namespaces }: Pick<Feed, 'namespaces'> & { tables: Table[] }): Path {
  return tables.flatMap(({ outer, rows }) => (outer ? parseElementPath(rows, namespaces) : []));
}

/**
 * How many slots each record has for the ids of outer elements. They come last, from the highest ancestor down to the
 * record itself, whose id is 0 unless it is an outer element.
 */
export function outerSlotCount({ tables, namespaces }: Feed): number {
  let count = tables.some(({ outer }) => outer) ? 1 : 0;
  for (const { path } of tables.flatMap(({ columns }) => columns)) {
    const expression = parseExpression(path, namespaces);
    if (expression.kind === 'outer-id') count = Math.max(count, expression.levels + 1);
  }
  return count;
}

/** The id of the element `levels` above a record, or 0 if that is no outer element. The feed must have a slot for it. */
export function outerIdOf({ records, width }: Batch, index: number, levels: number): number {
  return records[(index + 1) * width - 1 - levels];
}
