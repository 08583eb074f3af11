import { isDeepStrictEqual } from 'node:util';
import { ByteBuffer } from '../byte-buffer.ts';
import type { Declarations } from '../xml/doctype.ts';
import type { Origin } from './batch.ts';
import { type Batch, Slot } from './batch.ts';

export interface Context {
  version: number;
  context(): Buffer;
  placements: number[];
}

/** Room for the record that ends a batch, so that the body seldom has to grow. */
const SLACK = 1 / 16;

/** Gathers records into batches, numbered through all the documents of a file. */
export class BatchBuilder {
  batches = 0;
  records = 0;
  /** The memory of earlier batches, to be filled again. */
  readonly spareBodies: ArrayBufferLike[] = [];
  private finished: Batch[] = [];
  private origin: Origin = { file: '', entry: null };
  /** The origin of the batch's last record. */
  private lastOrigin: Origin | undefined;
  private origins: (Origin & { index: number })[] = [];
  private entryBytes = 0;
  private declarations: Declarations | undefined;
  private body: ByteBuffer | undefined;
  private slots = new Int32Array(1024);
  private slotCount = 0;
  private width = 0;
  private firstLine = 0;
  /** Where each distinct context starts in the body. */
  private readonly contexts = new Map<string, number>();
  private contextVersion = -1;
  private contextStart = 0;
  private contextEnd = 0;

  /** A batch ends with the record that takes it to `batchSize` bytes. */
  constructor(private readonly batchSize: number) {}

  startDocument(origin: Origin, declarations: Declarations): void {
    // Small entries share a batch, as each batch costs a message and a transaction.
    if (declarations !== this.declarations && !isDeepStrictEqual(declarations, this.declarations)) this.flush();
    this.origin = origin;
    this.declarations = declarations;
  }

  add(bytes: Buffer, start: number, end: number, line: number, context: Context): void {
    const body = this.body ?? this.startBatch(line, context);
    if (context.version !== this.contextVersion) this.addContext(body, context);
    const { placements } = context;
    const first = this.slotCount;
    if (first === 0 || this.origin !== this.lastOrigin) {
      this.lastOrigin = this.origin;
      this.origins.push({ ...this.origin, index: first / this.width });
      if (first > 0) this.entryBytes += this.origin.file.length + (this.origin.entry?.length ?? 0);
    }
    this.slotCount += this.width;
    const slots = this.slotCount > this.slots.length ? this.growSlots() : this.slots;
    slots[first + Slot.Start] = body.length;
    slots[first + Slot.End] = body.length + end - start;
    slots[first + Slot.Line] = line - this.firstLine;
    slots[first + Slot.ContextStart] = this.contextStart;
    slots[first + Slot.ContextEnd] = this.contextEnd;
    for (let index = 0; index < placements.length; index++) slots[first + Slot.Placements + index] = placements[index];
    body.append(bytes, start, end);
    this.records++;
    if (body.length + 4 * this.slotCount + this.entryBytes >= this.batchSize) this.flush();
  }

  flush(): void {
    const { body, declarations, origins, firstLine, slots, slotCount, width } = this;
    if (!body || !declarations) return;
    const firstRecord = this.records - slotCount / width + 1;
    const records = slots.slice(0, slotCount);
    this.finished.push({
      number: this.batches++,
      entry: origins[0].entry,
      origins,
      firstRecord,
      firstLine,
      declarations,
      body: body.contents(),
      records,
      width,
    });
    this.body = undefined;
  }

  /** Hands over the batches that have been finished since the last call. */
  take(): Batch[] {
    return this.finished.splice(0);
  }

  get hasFinished(): boolean {
    return this.finished.length > 0;
  }

  private startBatch(line: number, { placements }: Context): ByteBuffer {
    const { batchSize } = this;
    const spare = this.spareBodies.pop();
    this.body = new ByteBuffer(spare ? Buffer.from(spare) : Buffer.allocUnsafeSlow(Math.ceil(batchSize * (1 + SLACK))));
    this.slotCount = 0;
    this.origins = [];
    this.entryBytes = 0;
    this.width = Slot.Placements + placements.length;
    this.firstLine = line;
    this.contexts.clear();
    this.contextVersion = -1;
    return this.body;
  }

  private growSlots(): Int32Array {
    const larger = new Int32Array(2 * this.slotCount);
    larger.set(this.slots);
    this.slots = larger;
    return larger;
  }

  private addContext(body: ByteBuffer, source: Context): void {
    const context = source.context();
    const key = context.toString('latin1');
    if (!this.contexts.has(key)) {
      this.contexts.set(key, body.length);
      body.append(context);
    }
    this.contextVersion = source.version;
    this.contextStart = this.contexts.get(key) ?? 0;
    this.contextEnd = this.contextStart + context.length;
  }
}
