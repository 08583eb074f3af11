// Writes a draft as the lines of a feed file.
import { printExpression, printPath } from '../path/print.ts';
import { plural, printable, quote } from '../text.ts';
import type { Namespaces } from '../xml/scopes.ts';
import type { DraftTable } from './design.ts';
import type { DraftColumn } from './draft-columns.ts';
import type { Setting } from './settings.ts';

export function settingLine({ key, value, comment }: Setting): string {
  return `${key}: ${yamlValue(value)}${commentOf(comment)}`;
}

export function tableLines({ name, rows, element, columns, likelyKey }: DraftTable, namespaces: Namespaces): string[] {
  return [
    `${yamlScalar(name)}:${commentOf(element.count > 0 ? plural(element.count, 'row') : undefined)}`,
    ...(rows ? [`  rows: ${yamlScalar(printPath([rows], namespaces))}`] : []),
    '  columns:',
    ...columns.map((column) => `    ${columnLine(column, namespaces)}`),
    ...(likelyKey ? [`  # key: [${yamlScalar(likelyKey)}] # if it is always unique, as it seems to be`] : []),
  ];
}

export function columnLine(column: DraftColumn, namespaces: Namespaces): string {
  const { name, expression, typing, isArray, trim, note, values } = column;
  const path = printExpression(expression, namespaces);
  const type = isArray ? `${typing.type}[]` : typing.type;
  const keys = { path, ...typing, type, ...(trim && { trim }) };
  return `${yamlScalar(name)}: ${yamlValue(type === 'text' ? path : keys)}${commentOf(note ?? remarkOn(values))}`;
}

function remarkOn(values: DraftColumn['values']): string | undefined {
  if (values?.example === undefined) return undefined;
  const { example, advice } = values;
  const shown = quote(example.length > 30 ? `${[...example.slice(0, 40)].slice(0, 30).join('')}…` : example);
  return advice ? `${shown}: ${advice}` : shown;
}

function commentOf(comment: string | undefined): string {
  return comment === undefined ? '' : ` # ${printable(comment)}`;
}

function yamlValue(value: unknown): string {
  if (typeof value === 'string') return yamlScalar(value);
  if (Array.isArray(value)) return `[${value.map(yamlValue).join(', ')}]`;
  if (typeof value !== 'object' || value === null) return String(value);
  const entries = Object.entries(value).map(([key, each]) => `${yamlScalar(key)}: ${yamlValue(each)}`);
  return `{ ${entries.join(', ')} }`;
}

export function yamlScalar(text: string): string {
  const isPlain = /^(?:[A-Za-z_/]|\.\.|\.$)[\w./@()*-]*$/.test(text) && !/^(?:true|false|null)$/i.test(text);
  return isPlain ? text : printable(JSON.stringify(text));
}
