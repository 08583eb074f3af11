// Changes the columns that an earlier feed has, so that they take a new file's values.
import { UsageError } from '../errors.ts';
import type { Column, Feed, Table } from '../feed/feed.ts';
import { parseExpression } from '../path/parse.ts';
import { IS_LEAF, NOWHERE, type Path, type Step } from '../path/path.ts';
import { printExpression, printPath } from '../path/print.ts';
import type { ScalarType } from '../values/types.ts';
import type { Earlier, Read } from './earlier.ts';
import type { FeedEditor } from './feed-editor.ts';
import { hasScripts, isProse, markupOf } from './prose.ts';
import { onlyFirst } from './step-namer.ts';
import { type Needs, widerTypes } from './trial.ts';

/** By what the statistics show. */
export function widenColumns(editor: FeedEditor, earlier: Earlier): void {
  const { feed } = editor;
  const byColumn = new Map<Column, Read[]>();
  for (const read of earlier.reads) byColumn.set(read.column, [...(byColumn.get(read.column) ?? []), read]);
  for (const column of earlier.keyedWithChildren.keys()) byColumn.set(column, byColumn.get(column) ?? []);
  for (const [column, reads] of byColumn) {
    const table = earlier.keyedWithChildren.get(column) ?? reads[0].table;
    const repeating = reads.flatMap(({ repeatingSteps }) => repeatingSteps);
    const [{ absolute, steps }] = parseExpression(column.path, feed.namespaces).path as Path;
    const pathOf = (changed: Step[]): string => printPath([{ absolute, steps: changed }], feed.namespaces);
    const firsts = steps.map((step, index) => (repeating.includes(index) ? onlyFirst(step) : step));
    if (repeating.length > 0) keepFirst(editor, table, column, { path: pathOf(firsts) });

    // The fields get columns of their own, and would run together in this one.
    const last = firsts.at(-1);
    const isPlainPath = last?.axis === 'child' && pathOf(steps) === column.path && column.type !== 'xml';
    const hasFields = earlier.keyedWithChildren.has(column) || reads.every(hasFieldsNow);
    if (earlier.isInferred && isPlainPath && !column.markup && hasFields) {
      const leaves = { ...last, predicates: [IS_LEAF, ...last.predicates] };
      editor.setColumnKeys(table, column, { path: pathOf([...firsts.slice(0, -1), leaves]) });
      editor.notes.push(`${table.name}.${column.name} is NULL where its element now has children, which go elsewhere.`);
      continue;
    }
    const type = widerType(column, reads);
    if (type) editor.widen(feed, table, column, type);

    // Whoever wrote a feed may want the bare text, but nobody wants 10³ as 103.
    const losesMeaning = ({ element, values, isOwnText }: Read): boolean =>
      values === element.text &&
      !isOwnText &&
      element.hasChildren &&
      (earlier.isInferred ? markupOf(element) !== 'emphasis' : hasScripts(element));
    if ((type ?? column.type) !== 'text' || column.markup || column.convert || !reads.some(losesMeaning)) continue;
    editor.setColumnKeys(table, column, { markup: 'keep' });
    editor.notes.push(`${table.name}.${column.name} now has tags in its text, and keeps them.`);
  }
}

/** By what a trial has shown. Returns whether it changed anything. */
export function meetNeeds(editor: FeedEditor, needs: Needs[]): boolean {
  const { feed, notes } = editor;
  const before = notes.length;
  for (const { table, column, isUnreadable, repeats, isEverNull, widerType } of needs) {
    const label = `${table.name}.${column.name}`;
    if (widerType) editor.widen(feed, table, column, widerType);
    if (repeats) keepFirst(editor, table, column, firstOf(column, feed));
    if (isUnreadable || (isEverNull && column.required && !(widerType === 'text' && !repeats))) {
      if (isKey(table, column)) throw lostKey(label, 'this file has a record with no value for it');
      editor.setColumnKeys(table, column, { required: undefined });
      if (column.required) notes.push(`${label} is no longer required, since a record has no value for it.`);
    }
    if (!isUnreadable) continue;
    leaveNull(editor, feed, table, column);
    notes.push(`${label} now comes after the records, or among them, so that column is left NULL.`);
  }
  return notes.length > before;
}

/** A column cannot be removed from a live table. */
export function leaveNull(editor: FeedEditor, { ignore }: Feed, table: Table, column: Column): void {
  editor.setColumnKeys(table, column, { path: `@${NOWHERE}` });
  if (!ignore.includes('*')) editor.addSetting({ key: 'ignore', value: [`${table.name}.${column.name}`] }, false);
}

function hasFieldsNow({ element, values, isOwnText }: Read): boolean {
  return (
    values === element.text && !isOwnText && element.hasChildren && !element.isIrregular && !isProse(element, true)
  );
}

function firstOf({ path, xquery }: Column, { namespaces }: Feed): Record<string, string> {
  if (xquery !== undefined) return { xquery: `(${xquery})[1]` };
  const expression = parseExpression(path, namespaces);
  return { path: printExpression(expression.path ? { ...expression, isFirst: true } : expression, namespaces) };
}

/** A value that now repeats keeps its column, for the first one. A new table or column takes them all. */
function keepFirst(editor: FeedEditor, table: Table, column: Column, keys: Record<string, string>): void {
  const label = `${table.name}.${column.name}`;
  if (table.mergeKey.includes(column.name)) throw lostKey(label, 'this file has a record with several values for it');
  editor.setColumnKeys(table, column, keys);
  editor.notes.push(`${label} now repeats, so that column holds only the first.`);
}

function isKey({ key, mergeKey }: Table, { name }: Column): boolean {
  return key.includes(name) || mergeKey.includes(name);
}

function lostKey(label: string, problem: string): UsageError {
  return new UsageError(`${label} is a key, but ${problem}. Fix the file, or give the feed another key.`);
}

/** The next type that takes the new values, among those that a live column can be changed to. */
function widerType(column: Column, reads: Read[]): ScalarType | undefined {
  if (['text', 'xml', 'jsonb'].includes(column.type) || column.convert) return undefined;
  const takesAll = (type: ScalarType, size?: Column['size']): boolean =>
    reads.every(
      ({ values, element, isOwnText }) =>
        values.allows({ ...column, type, size }) && (values !== element.text || isOwnText || !element.hasChildren),
    );
  if (takesAll(column.type, column.size)) return undefined;
  return widerTypes(column).find((type) => takesAll(type)) ?? 'text';
}
