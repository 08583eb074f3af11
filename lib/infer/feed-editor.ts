// Edits the text of a feed, keeping its names, order and comments.
import { type Document, isMap, isScalar, parseDocument, type YAMLMap } from 'yaml';
import { UsageError } from '../errors.ts';
import type { Column, Feed, Table } from '../feed/feed.ts';
import { parseFeed } from '../feed/read.ts';
import { type ScalarType, scalarName, TYPES } from '../values/types.ts';
import { settingLine, yamlValue } from './render.ts';
import type { Setting } from './settings.ts';

export class FeedEditor {
  /** A sentence for each change that the user should know of. */
  readonly notes: string[] = [];
  private readonly document: Document;
  private parsed: Feed;
  private isDirty = false;

  /** `file` names the feed in messages, and the files that it names are relative to it. */
  constructor(
    private yaml: string,
    private readonly file: string,
  ) {
    this.parsed = parseFeed(yaml, file);
    this.document = parseDocument(yaml);
  }

  /** With the edits so far. Ask for it only between edits that belong together. */
  get feed(): Feed {
    if (this.isDirty) {
      this.yaml = this.document.toString({ lineWidth: 0 });
      this.parsed = parseFeed(this.yaml, this.file);
      this.isDirty = false;
    }
    return this.parsed;
  }

  toString(): string {
    return this.feed && this.yaml;
  }

  /** A list or a map gains what it lacks, and a number may rise. Any other value stays, except an encoding. */
  addSetting({ key, value, comment }: Setting, isWorthNote = true): void {
    const old = (this.document.get(key, true) as { toJS(document: Document): Setting['value'] } | undefined)?.toJS(
      this.document,
    );
    let next: Setting['value'] = key === 'encoding' ? value : (old ?? value);
    if (Array.isArray(value) && Array.isArray(old)) next = [...new Set([...old, ...value])];
    else if (typeof value === 'object' && typeof old === 'object') next = { ...value, ...old } as Setting['value'];
    else if (typeof value === 'number' && typeof old === 'number') next = Math.max(old, value);
    const sizeOf = (each: unknown): unknown => (typeof each === 'object' ? Object.keys(each ?? {}).length : each);
    if (old !== undefined && sizeOf(next) === sizeOf(old)) return;
    const line = settingLine({ key, value: next, comment });
    this.setLine([], key, line, 'tables');
    if (isWorthNote) this.notes.push(`Set ${line}`);
  }

  /** Sets a key of the map at `at`. A new one goes before the key `before`, or else last. */
  set(at: string[], key: string, value: unknown, before?: string): void {
    const node = this.pairIn(this.mapAt(at), key)?.value;
    if (isScalar(node) && typeof value === 'string') node.value = value;
    else this.setLine(at, key, `${key}: ${yamlValue(value)}`, before);
  }

  /** Adds lines of YAML to the end of the map at `at`. */
  addLines(at: string[], lines: string[]): void {
    const map = this.mapAt(at);
    map.flow = false;
    map.items.push(...snippet(lines).items);
  }

  /** Undefined removes a key. */
  setColumnKeys(table: Table, { name, path }: Column, keys: Record<string, string | undefined>): void {
    const at = ['tables', table.name, 'columns'];
    const pair = this.pairIn(this.mapAt(at), name);
    if (pair && isScalar(pair.value)) {
      const { comment, value } = pair.value;
      if (Object.entries(keys).every(([key, each]) => key === 'path' || each === undefined)) {
        pair.value.value = keys.path ?? value;
        return;
      }
      pair.value = Object.assign(snippet([yamlValue({ path: value ?? path })]), { comment });
    }
    for (const [key, value] of Object.entries(keys)) {
      if (value === undefined) this.mapAt([...at, name]).delete(key);
      else this.set([...at, name], key, value);
    }
  }

  /** A part of `merge.key` has the same type in every table. */
  widen(feed: Feed, table: Table, column: Column, type: ScalarType): void {
    const part = table.mergeKey.indexOf(column.name);
    const dropped = type === 'text' ? TYPES[column.type].keys.map((key) => [key, undefined]) : [];
    for (const each of part < 0 ? [table] : feed.tables) {
      const target = part < 0 ? column : (each.columns.find(({ name }) => name === each.mergeKey[part]) as Column);
      this.setColumnKeys(each, target, { type: column.isArray ? `${type}[]` : type, ...Object.fromEntries(dropped) });
    }
    this.notes.push(`Widened ${table.name}.${column.name} from ${scalarName(column)} to ${type}.`);
  }

  private setLine(at: string[], key: string, line: string, before: string | undefined): void {
    const map = this.mapAt(at);
    const [pair] = snippet([line]).items;
    const old = this.pairIn(map, key);
    const next = before === undefined ? undefined : this.pairIn(map, before);
    if (old) old.value = pair.value;
    else map.items.splice(next ? map.items.indexOf(next) : map.items.length, 0, pair);
  }

  /** A name that is made of digits is a number in YAML. */
  private pairIn(map: YAMLMap, key: string): YAMLMap['items'][number] | undefined {
    return map.items.find((pair) => isScalar(pair.key) && String(pair.key.value) === key);
  }

  /** The map is taken to be edited. */
  private mapAt(at: string[]): YAMLMap {
    this.isDirty = true;
    const node = at.reduce<unknown>(
      (map, key) => (isMap(map) ? this.pairIn(map, key)?.value : map),
      this.document.contents,
    );
    if (isMap(node)) return node;
    throw new UsageError(`\`${at.join('.')}\` has to change, but it is a YAML alias. Write it out, and try again.`);
  }
}

function snippet(lines: string[]): YAMLMap {
  return parseDocument(lines.join('\n')).contents as YAMLMap;
}
