import binary from '#wasm/parquet';
import { UsageError } from '../../errors.ts';
import { instantiate } from '../../wasm/instantiate.ts';

type Lists = 'repetitions' | 'definitions' | 'fields' | 'distinctFields' | 'indexes';

interface Exports extends Record<Lists | 'entries' | 'values' | 'distinct' | 'packedEnd', { value: number }> {
  reserveRows(bytes: number): number;
  findRows(): number;
  nextColumn(isArray: boolean): void;
  findDistinct(): number;
  pack(list: number, count: number, width: number): number;
}

/** One column of a row group. It is good until the next is taken. */
export interface ShreddedColumn {
  /** The values, the NULLs and the empty arrays. */
  entries: number;
  /** The levels, encoded. */
  repetitions: Buffer;
  definitions: Buffer;
  /** Where in `bytes` the COPY field of each value is, and of each distinct value. */
  bytes: Buffer;
  fields: Uint32Array;
  distinctFields: Uint32Array;
  /** For each value its place among the distinct ones, encoded. Only if a dictionary at least halves the values. */
  indexes: Buffer | undefined;
}

/** All files share it, as none keeps anything in it between two row groups. */
const wasm = instantiate<Exports>(binary, {
  memory: {
    outOfMemory(): never {
      throw new UsageError("One record's rows are too large to write as Parquet. Use --format csv or jsonl.");
    },
  },
});

/** Takes binary COPY rows apart. The loops are in assembly/parquet. */
export function shred(data: Buffer): { rows: number; nextColumn: typeof nextColumn } {
  const start = wasm.reserveRows(data.length);
  new Uint8Array(wasm.memory.buffer).set(data, start);
  return { rows: wasm.findRows(), nextColumn };
}

function nextColumn(isArray: boolean): ShreddedColumn {
  wasm.nextColumn(isArray);
  const hasDictionary = wasm.findDistinct() <= 0.5;
  const [entries, values, distinct] = [wasm.entries.value, wasm.values.value, wasm.distinct.value];
  const indexBits = 32 - Math.clz32((distinct - 1) | 1);
  return {
    entries,
    repetitions: packed('repetitions', isArray ? entries : 0, 1),
    definitions: packed('definitions', entries, isArray ? 2 : 1),
    indexes: hasDictionary ? Buffer.concat([Buffer.of(indexBits), packed('indexes', values, indexBits)]) : undefined,
    // These views come last, because packing may move the memory.
    bytes: Buffer.from(wasm.memory.buffer),
    fields: new Uint32Array(wasm.memory.buffer, wasm.fields.value, values),
    distinctFields: new Uint32Array(wasm.memory.buffer, wasm.distinctFields.value, distinct),
  };
}

function packed(list: Lists, count: number, bits: number): Buffer {
  const start = wasm.pack(wasm[list].value, count, bits);
  return Buffer.from(wasm.memory.buffer.slice(start, wasm.packedEnd.value));
}
