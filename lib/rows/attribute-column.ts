import type { ByteBuffer } from '../byte-buffer.ts';
import type { Selector } from '../path/select.ts';
import { Match, type Shortcut } from '../path/shortcut.ts';
import { NULL_LENGTH } from '../values/types.ts';
import type { Shape } from '../xml/shapes.ts';
import { Field, Form } from '../xml/tree.ts';
import type { FieldCache } from './field-cache.ts';

/** A column whose path is `@name`, or `../@name` with any number of steps up, and that is plain text or cached. */
export interface AttributeColumn {
  path: Shortcut;
  cache: FieldCache | undefined;
  /** Whether no match gives NULL, and that is allowed. */
  mayBeNull: boolean;
  /** The attribute's shape, once the general way has written it and marked it as read. */
  shape: Shape | undefined;
}

const MAX_TEXT_LENGTH = 64;

/**
 * Writes a row's fields from `first` up to `last`, for as long as each is such a column with nothing unusual about its value.
 * Returns the index of the first that is left for the general way. With few calls and its state in local variables, it
 * is the quicker of the two.
 */
export function writeAttributeColumns(
  columns: (AttributeColumn | undefined)[],
  first: number,
  last: number,
  row: number,
  { tree }: Selector,
  out: ByteBuffer,
): number {
  const { nodes, view: source } = tree;
  const shapes = tree.shapes.all;
  const sourceEnd = tree.bytes.length;
  let index = first;
  for (; index < last; index++) {
    const column = columns[index];
    if (column === undefined) break;
    const node = column.path.only(row);
    if (node < 0) {
      if (node !== Match.None || !column.mayBeNull) break;
      out.int32(NULL_LENGTH);
      continue;
    }
    const shape = shapes[nodes[node + Field.Shape]];
    if (shape !== column.shape) {
      column.shape = shape;
      break;
    }
    if (nodes[node + Field.Form] !== Form.Literal) break;

    const start = nodes[node + Field.ValueStart];
    const end = nodes[node + Field.ValueEnd];
    if (column.cache !== undefined) {
      if (column.cache.write(source, start, end, sourceEnd, out)) continue;
      break;
    }
    const length = end - start;
    if (length > MAX_TEXT_LENGTH || end + 3 > sourceEnd) break;
    out.reserve(length + 7);
    const { view: target, length: at } = out;
    target.setInt32(at, length);
    for (let offset = 0; offset < length; offset += 4)
      target.setInt32(at + 4 + offset, source.getInt32(start + offset, true), true);
    out.length = at + 4 + length;
  }
  return index;
}
