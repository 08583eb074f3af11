// Deflate64, which Windows Explorer writes for large files and zlib cannot read. zip.js can, but only from its own entries.
import { configure, type FileEntry, Reader, ZipReader } from '@zip.js/zip.js';
import { bufferOf } from '../../byte-buffer.ts';
import { messageOf } from '../../errors.ts';
import { damaged } from '../damage.ts';
import type { Chunks, Source } from '../source.ts';

configure({ useWebWorkers: false });

class SourceReader extends Reader<Source> {
  /** The error from reading the source, if any. It is kept so that a network error is not reported as a corrupt archive. */
  failure: unknown;

  constructor(readonly source: Source) {
    super(source);
    this.size = source.size;
  }

  override async readUint8Array(offset: number, length: number): Promise<Uint8Array> {
    try {
      return new Uint8Array(await this.source.read(Math.min(offset, this.size), Math.min(offset + length, this.size)));
    } catch (error) {
      this.failure = error;
      throw error;
    }
  }
}

/** Returns a function that inflates the entry at an index of the directory. Indexes must rise from call to call. */
export function deflate64Reader(source: Source): (index: number) => Chunks {
  const reader = new SourceReader(source);
  const entries = new ZipReader(reader).getEntriesGenerator({ filenameValidation: 'tolerant' });
  let passed = 0;

  async function writeEntry(index: number, writable: WritableStream): Promise<void> {
    for (; passed < index; passed++) await entries.next();
    passed++;
    await ((await entries.next()).value as FileEntry).getData(writable);
  }

  return async function* (index) {
    let abort: (error: unknown) => void;
    const { readable, writable } = new TransformStream<Uint8Array, Uint8Array>({
      start(controller: TransformStreamDefaultController): void {
        abort = (error) => controller.error(error);
      },
    });
    writeEntry(index, writable).catch((error: unknown) => abort(error));
    try {
      for await (const chunk of readable) yield bufferOf(chunk);
    } catch (error) {
      throw reader.failure ?? damaged('zip', messageOf(error));
    }
  };
}
