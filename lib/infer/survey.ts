// The second pass of inference: reads every record as a load would, and collects statistics for each path.
import { recordCount, Slot } from '../batch/batch.ts';
import { outerIdOf } from '../batch/outer.ts';
import { Split } from '../batch/split.ts';
import { RecordError } from '../errors.ts';
import type { Feed } from '../feed/feed.ts';
import { RecordScanner } from '../rows/record-scanner.ts';
import { describeProblem, rejectOf } from '../rows/reject.ts';
import type { Source } from '../source/source.ts';
import { localName } from './naming.ts';
import { ElementStats } from './stats.ts';
import type { StepNamer } from './step-namer.ts';
import { Walker } from './walker.ts';

/** No container is deeper than an outline goes. */
const MAX_DEPTH = 12;

/** The tables of a feed for a survey. They make each container a record too, once it has ended. */
export const PROBE_TABLES = {
  records: { columns: { text: '.' } },
  containers: {
    outer: true,
    rows: Array.from({ length: MAX_DEPTH }, (_, above) => '/*'.repeat(above + 1)).join(' | '),
    columns: { name: 'local-name(.)' },
  },
};

export class Survey {
  readonly top = new ElementStats();
  records = 0;
  largestRecord = 0;
  unreadable = 0;
  firstProblem: string | undefined;
  readonly faults = { ampersands: 0, entities: 0, bytes: 0, characters: 0 };
  hasGuessedEncoding = false;
  /** The elements outside the records, each as the local names that lead to it. */
  readonly outside: string[][] = [];

  /** A preview stops after each file's first good batch. `key` names a field whose values are checked for repeats. */
  constructor(private readonly options: { isPreview?: boolean | undefined; key: string | undefined }) {}

  async add(source: Source, probe: Feed, steps: StepNamer, signal?: AbortSignal): Promise<void> {
    const scanner = new RecordScanner(probe);
    const walker = new Walker(scanner.tree, steps, this.options.key);
    const split = new Split(source, probe, { onChunk: () => signal?.throwIfAborted() });
    let [container, context] = [this.top, -1];
    for await (const batch of split) {
      scanner.open(batch);
      for (let index = 0; index < recordCount(batch); index++) {
        const slots = index * batch.width;
        const size = batch.records[slots + Slot.End] - batch.records[slots + Slot.Start];
        this.largestRecord = Math.max(this.largestRecord, size);
        try {
          const record = scanner.scan(index);
          if (scanner.contexts !== context)
            [container, context] = [walker.parentOf(this.top, record), scanner.contexts];
          if (outerIdOf(batch, index, 0) > 0) walker.visitContainer(container, record);
          else walker.visitRecord(container, record, size);
          if (scanner.repairs) this.count(scanner.repairs);
        } catch (error) {
          if (!(error instanceof RecordError)) throw error;
          this.unreadable++;
          this.firstProblem ??= describeProblem(source.name, rejectOf(batch, index, { reason: error.message }));
        }
      }
      if (this.options.isPreview && this.unreadable < split.totals().records) break;
    }
    const { records, outerRecords = 0, skeleton, repaired, mended } = split.totals();
    this.records += records - outerRecords;
    this.hasGuessedEncoding ||= split.guessedEncodings.size > 0;
    this.count({ ...repaired, characters: mended });
    for (const path of skeleton) if (!path.includes('/@')) this.outside.push(path.split('/').slice(1).map(localName));
  }

  private count(found: Partial<Survey['faults']>): void {
    for (const kind of ['ampersands', 'entities', 'bytes', 'characters'] as const)
      this.faults[kind] += found[kind] ?? 0;
  }
}
