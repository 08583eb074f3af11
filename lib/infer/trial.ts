// Reads the files with an extended feed, as a load would. That finds what statistics cannot: a rare value that a type
// refuses, and the matches of any path or query.
import { UnreadableColumnError } from '../batch/header-guard.ts';
import { Split } from '../batch/split.ts';
import { ByteBuffer } from '../byte-buffer.ts';
import { RecordError } from '../errors.ts';
import type { Column, Feed, Table } from '../feed/feed.ts';
import { parseExpression } from '../path/parse.ts';
import { decodeRows } from '../rows/decode-rows.ts';
import { Mapper } from '../rows/mapper.ts';
import type { RowChunk } from '../rows/row-chunk.ts';
import type { Source } from '../source/source.ts';
import { FieldEncoder } from '../values/encode.ts';
import { NULL_LENGTH, type ScalarType, TYPES } from '../values/types.ts';

/** What a column's values need of it. */
export interface Needs {
  table: Table;
  column: Column;
  /** Its path needs a part of the file that a loader cannot have. */
  isUnreadable?: boolean;
  repeats?: boolean;
  isEverNull?: boolean;
  /** The narrowest type that takes its values, if its own does not. */
  widerType?: ScalarType | undefined;
}

/** Returns nothing if no column rejects a record. */
export async function tryFeed(sources: Source[], feed: Feed, signal: AbortSignal | undefined): Promise<Needs[]> {
  // The user's own checks may reject what they like.
  const bare = { ...feed, xsd: undefined, schematron: undefined, transform: undefined };
  try {
    for await (const { rejects } of chunksOf(sources, bare, signal))
      if (rejects.some(({ column }) => column)) return await needsOf(sources, bare, signal);
    return [];
  } catch (error) {
    const label = unreadableColumnOf(error);
    const needs = feed.tables.flatMap((table) =>
      table.columns.flatMap((column) =>
        `${table.name}.${column.name}` === label ? { table, column, isUnreadable: true } : [],
      ),
    );
    if (needs.length === 0) throw error;
    return needs;
  }
}

/** Reads each column as a list of texts, so that none rejects anything. */
async function needsOf(sources: Source[], feed: Feed, signal: AbortSignal | undefined): Promise<Needs[]> {
  const asTexts = ({ name, path, xquery, nullIf, default: standIn, isArray }: Column): Column => ({
    name,
    path,
    ...(xquery !== undefined && { xquery }),
    ...(nullIf && { nullIf }),
    type: 'text',
    required: false,
    isArray: parseExpression(path, feed.namespaces).kind === 'value',
    ...(standIn !== undefined && !isArray && standIn !== null && { default: [standIn].flat() }),
  });
  const tables = feed.tables.map((table) => ({ ...table, columns: table.columns.map(asTexts) }));
  const merge = feed.merge && { ...feed.merge, key: feed.merge.key.map(asTexts) };
  const testers = feed.tables.map((table) => table.columns.map((column) => new Tester(table, column)));
  for await (const { data } of chunksOf(sources, { ...feed, tables, merge }, signal)) {
    for (const [index, { columns }] of tables.entries())
      for (const row of decodeRows(data[index], columns))
        for (const [at, value] of row.entries()) testers[index][at].add([value].flat() as (string | null)[]);
  }
  return testers.flat().map((tester) => tester.needs());
}

async function* chunksOf(sources: Source[], feed: Feed, signal: AbortSignal | undefined): AsyncIterable<RowChunk> {
  // A delete has no rows, so it may lack what a column requires.
  const mapper = await Mapper.create(feed, feed.merge?.delete ? 'merge' : 'append');
  for (const source of sources)
    for await (const batch of new Split(source, feed, { onChunk: () => signal?.throwIfAborted() }))
      yield* mapper.map(batch);
}

function unreadableColumnOf(error: unknown): string | undefined {
  if (error instanceof UnreadableColumnError) return error.column;
  return error instanceof Error ? unreadableColumnOf(error.cause) : undefined;
}

const scratch = new ByteBuffer();

class Tester {
  private repeats = false;
  private isEverNull = false;
  /** Its own type, and then the wider ones, as long as they have taken every value. */
  private encoders: { type: ScalarType; isOwn: boolean; encoder: FieldEncoder }[];

  constructor(
    private readonly table: Table,
    private readonly column: Column,
  ) {
    const isChecked = !column.convert && column.type !== 'xml';
    const formats = [column, ...widerTypes(column).map((type) => ({ ...column, type, size: undefined }))];
    this.encoders = (isChecked ? formats : [{ type: 'text' as const }]).map((format, index) => ({
      type: format.type,
      isOwn: index === 0,
      encoder: new FieldEncoder(format),
    }));
  }

  add(texts: (string | null)[]): void {
    const { isArray } = this.column;
    this.repeats ||= !isArray && texts.length > 1;
    this.isEverNull ||= !isArray && (texts[0] ?? null) === null;
    for (const text of isArray ? texts : texts.slice(0, 1))
      if (text !== null) this.encoders = this.encoders.filter(({ encoder }) => this.takes(encoder, text));
  }

  needs(): Needs {
    const { table, column, repeats, isEverNull } = this;
    const [narrowest] = this.encoders;
    return {
      table,
      column,
      repeats,
      isEverNull,
      widerType: narrowest?.isOwn ? undefined : (narrowest?.type ?? 'text'),
    };
  }

  private takes(encoder: FieldEncoder, text: string): boolean {
    try {
      scratch.length = 0;
      encoder.writeText(text, scratch);
      this.isEverNull ||= !this.column.isArray && scratch.view.getInt32(0) === NULL_LENGTH;
      return true;
    } catch (error) {
      if (error instanceof RecordError) return false;
      throw error;
    }
  }
}

/** The types that a live column can be changed to, narrowest first. Text, which any can, is left out. */
export function widerTypes({ type, size }: Column): ScalarType[] {
  return size ? [type] : TYPES[type].widensTo;
}
