// Writes binary COPY rows as Parquet's pages. The library compresses them, and writes their headers and the footer.
import { fileWriter, ParquetWriter, type SchemaElement } from 'hyparquet-writer';
import { writePageHeader } from 'hyparquet-writer/src/datapage.js';
import { ByteBuffer } from '../../byte-buffer.ts';
import type { Column } from '../../feed/feed.ts';
import { MB } from '../../size.ts';
import type { ParquetType } from '../../values/types.ts';
import { writePlain } from './plain.ts';
import { type ShreddedColumn, shred } from './shredder.ts';

/** The COPY data of one row group. */
const GROUP_BYTES = 4 * MB;

export type ParquetColumn = Pick<Column, 'name' | 'isArray'> & { type: ParquetType };
type ColumnChunk = ParquetWriter['row_groups'][number]['columns'][number];
type PageHeader = Omit<Parameters<typeof writePageHeader>[1], `${string}_page_size`>;

export class RowGroupWriter {
  private readonly file: ParquetWriter;
  private readonly pending = new ByteBuffer();
  private readonly plain = new ByteBuffer();

  constructor(
    path: string,
    private readonly columns: ParquetColumn[],
  ) {
    const schema = [{ name: 'root', num_children: columns.length }, ...columns.flatMap(schemaOf)];
    this.file = new ParquetWriter({ writer: fileWriter(path), schema });
  }

  add(rows: Buffer): void {
    this.pending.append(rows);
    if (this.pending.length >= GROUP_BYTES) this.writeGroup();
  }

  async finish(): Promise<void> {
    if (this.pending.length > 0) this.writeGroup();
    await this.file.finish();
  }

  private writeGroup(): void {
    const { file, pending } = this;
    const start = file.writer.offset;
    const { rows, nextColumn } = shred(pending.contents());
    const columns = this.columns.map((column) => this.writeChunk(column, nextColumn(column.isArray), rows));
    file.row_groups.push({
      columns,
      num_rows: BigInt(rows),
      total_byte_size: columns.reduce((sum, chunk) => sum + (chunk.meta_data?.total_uncompressed_size ?? 0n), 0n),
      total_compressed_size: BigInt(file.writer.offset - start),
    });
    file.num_rows += BigInt(rows);
    pending.length = 0;
  }

  /** A chunk is one page of data, after its dictionary if it has one. */
  private writeChunk(column: ParquetColumn, shredded: ShreddedColumn, rows: number): ColumnChunk {
    const { file, plain } = this;
    const { entries, repetitions, definitions, bytes, fields, distinctFields } = shredded;
    const { type } = column.type.element;
    // Not all readers take a dictionary of booleans.
    const indexes = type === 'BOOLEAN' ? undefined : shredded.indexes;
    const bounds = writePlain(bytes, indexes ? distinctFields : fields, column.type, plain);
    const encoding = indexes ? 'RLE_DICTIONARY' : 'PLAIN';
    const nulls = entries - fields.length;

    const start = file.writer.offset;
    let saved = 0;
    if (indexes) {
      const dictionary_page_header = { num_values: distinctFields.length, encoding: 'PLAIN' } as const;
      saved += this.writePage({ type: 'DICTIONARY_PAGE', dictionary_page_header }, [], plain.contents());
    }
    const dataStart = file.writer.offset;
    const data_page_header_v2 = {
      num_values: entries,
      num_nulls: nulls,
      num_rows: rows,
      encoding,
      repetition_levels_byte_length: repetitions.length,
      definition_levels_byte_length: definitions.length,
      is_compressed: true,
    } as const;
    const levels = [repetitions, definitions];
    saved += this.writePage({ type: 'DATA_PAGE_V2', data_page_header_v2 }, levels, indexes ?? plain.contents());
    const size = file.writer.offset - start;

    return {
      file_offset: BigInt(start),
      meta_data: {
        type,
        path_in_schema: schemaOf(column).map(({ name }) => name),
        codec: 'SNAPPY',
        encodings: indexes ? ['PLAIN', encoding] : [encoding],
        num_values: BigInt(entries),
        total_compressed_size: BigInt(size),
        total_uncompressed_size: BigInt(size + saved),
        ...(indexes && { dictionary_page_offset: BigInt(start) }),
        data_page_offset: BigInt(dataStart),
        statistics: { ...bounds, null_count: BigInt(nulls) },
      },
    };
  }

  /** Returns the bytes that compression saved. */
  private writePage(header: PageHeader, levels: Buffer[], values: Buffer): number {
    const { writer, compressors } = this.file;
    const compressed = compressors.SNAPPY(values);
    const levelBytes = levels.reduce((sum, { length }) => sum + length, 0);
    writePageHeader(writer, {
      ...header,
      uncompressed_page_size: levelBytes + values.length,
      compressed_page_size: levelBytes + compressed.length,
    });
    for (const part of [...levels, compressed]) writer.appendBytes(part);
    return values.length - compressed.length;
  }
}

function schemaOf({ name, isArray, type: { element } }: ParquetColumn): SchemaElement[] {
  if (!isArray) return [{ name, repetition_type: 'OPTIONAL', ...element }];
  return [
    { name, repetition_type: 'OPTIONAL', converted_type: 'LIST', num_children: 1 },
    { name: 'list', repetition_type: 'REPEATED', num_children: 1 },
    { name: 'element', repetition_type: 'OPTIONAL', ...element },
  ];
}
