// The key of a feed's records: the field that `--key` names, or an earlier feed's `merge.key`.
import { UsageError } from '../errors.ts';
import type { Feed, Merge } from '../feed/feed.ts';
import { usesRecordKeys } from '../feed/modes.ts';
import { parseExpression } from '../path/parse.ts';
import { printExpression } from '../path/print.ts';
import { formatCount, listSome, printable } from '../text.ts';
import type { Namespaces } from '../xml/scopes.ts';
import type { Design, DraftTable, RecordKey } from './design.ts';
import type { DraftColumn } from './draft-columns.ts';
import { type Earlier, typingOf } from './earlier.ts';
import { containersIn } from './element-roles.ts';
import { endsInName, wordsOf } from './naming.ts';
import type { ElementStats } from './stats.ts';
import { TEXT } from './type-guess.ts';

export interface ChosenKey extends RecordKey {
  record: ElementStats;
}

/** The record tables, the one with the most rows first. */
export function recordTables({ tables }: Design): DraftTable[] {
  return tables.filter(({ element }) => element.role === 'record').sort((a, b) => b.element.count - a.element.count);
}

/** `name` is a column's name, or a field's name or path. Returns undefined if no record has such a field. */
export function findKey(design: Design, name: string, namespaces: Namespaces): ChosenKey | undefined {
  const isPath = ({ expression }: DraftColumn): boolean => printExpression(expression, namespaces) === name;
  const isName = (column: DraftColumn): boolean => column.name === wordsOf(name);
  const isField = ({ expression }: DraftColumn): boolean => expression.path?.[0].steps.at(-1)?.local === name;
  for (const test of [isPath, isName, isField]) {
    for (const table of recordTables(design)) {
      const found = fieldsOf(table).find(test);
      if (!found) continue;
      // 1.0 and 1.00 are one number, and would be one key.
      const typing = found.typing.type === 'integer' || found.typing.type === 'bigint' ? found.typing : TEXT;
      const columns = [{ ...found, typing, isKey: true }];
      return { record: table.element, columns, isOf: (record) => record === table.element, allowsCopies: false };
    }
  }
  return undefined;
}

/** The outermost container that has such a field, as an invoice has its number. */
export function containerWith(top: ElementStats, name: string): ElementStats | undefined {
  return containersIn(top).find(({ attributes, children }) => {
    const values = [...children.values()].filter((child) => !child.repeats && child.children.size === 0);
    return [...attributes.keys(), ...values.map(({ step }) => step)].some(
      ({ local }) => wordsOf(local ?? '') === wordsOf(name),
    );
  });
}

export function noSuchKey(design: Design, name: string): UsageError {
  const fields = recordTables(design).slice(0, 1).flatMap(fieldsOf);
  return new UsageError(
    `--key ${printable(name)} names no field that comes once in a record. Choose one of ${listSome(
      fields.map((field) => field.name),
      20,
    )}.`,
  );
}

/** Several files may well have the same records, so only in `isOneFile` must the values differ. */
export function checkKey({ record, columns: [column] }: ChosenKey, name: string, isOneFile: boolean): void {
  const { values, expression } = column;
  const refuse = (problem: string): never => {
    throw new UsageError(
      `--key ${printable(name)} cannot be the key: ${problem}. Choose another field, or leave --key out.`,
    );
  };
  if (!values || record.count === 0) return;
  if (values.count < record.count)
    refuse(
      `${formatCount(record.count - values.count)} of the ${formatCount(record.count)} records have no value for it`,
    );
  const last = expression.path?.[0].steps.at(-1);
  const wasTracked = last?.predicates.length === 0 && endsInName(name, last.local);
  if (isOneFile && wasTracked && !values.isUnique)
    refuse('it is empty in a record, or two records have the same value');
}

export function keyOfFeed(earlier: Earlier, feed: Feed, { key }: Merge): RecordKey {
  const columns = key.map((column): DraftColumn => {
    const values = earlier.reads.find(
      ({ table, column: { name } }) => table.mergeKey[key.indexOf(column)] === name,
    )?.values;
    const expression = parseExpression(column.path, feed.namespaces);
    return { name: column.name, expression, typing: typingOf(column), isKey: true, values };
  });
  function isOf(record: ElementStats): boolean {
    const table = earlier.tables.get(record);
    if (table)
      return table.columns.some(({ name, default: standIn }) => name === table.mergeKey[0] && standIn === undefined);
    const hasKey = columns.every(
      ({ expression: { path } }) => path?.some((branch) => earlier.finds(record, branch)) ?? true,
    );
    // Another kind of record may use the same values.
    return hasKey && (earlier.records.has(record) || !earlier.isInferred);
  }
  return { columns, isOf, allowsCopies: !takesStandIns(earlier, feed) };
}

/** Whether a table may hold -1 for a key that its records do not have. A merge could not tell such records apart. */
export function takesStandIns({ isInferred }: Earlier, { modes, merge }: Feed): boolean {
  const isPlain = merge?.key.every(({ type }) => ['text', 'integer', 'bigint', 'numeric'].includes(type)) ?? true;
  return isInferred && isPlain && !modes.some(([, mode]) => usesRecordKeys(mode));
}

function fieldsOf({ columns, element: record }: DraftTable): DraftColumn[] {
  return columns.filter(
    ({ element, values, isArray, typing }) => values && !isArray && typing.type !== 'xml' && element?.isWithin(record),
  );
}
