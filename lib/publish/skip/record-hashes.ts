// A record's hash covers all that its rows depend on. So if the hash is known, the rows are too.

import { createHash } from 'node:crypto';
import type { Origin } from '../../batch/batch.ts';
import { type Batch, originOf, Placement, placedTables, recordCount, Slot } from '../../batch/batch.ts';
import { outerSlotCount } from '../../batch/outer.ts';
import type { Feed } from '../../feed/feed.ts';
import { parseExpression } from '../../path/parse.ts';
import type { Expression, Step } from '../../path/path.ts';
import { testsIn } from '../../path/path.ts';
import { HASH_BYTES } from '../../rows/merge-keys.ts';
import type { RecordScanner } from '../../rows/record-scanner.ts';
import { hasQueries } from '../../tools/record-tools.ts';
import { WasmBuffer } from '../../wasm/buffer.ts';
import { Field, Form, Node } from '../../wasm/layout.ts';

/** Raise this whenever the same record and feed could give other rows, so that every record is read again. */
const MAPPING_VERSION = 1;

/** The same, for feeds with `xsd`, `schematron` or `xquery` only. */
const TOOLS_VERSION = 1;

/** How a Schematron rule can reach an attribute without naming it. */
const ANY_ATTRIBUTE = /[@:}]\s*\*|@\s*node|attribute\s*[(:]|deep-equal|lang\s*\(/;

export class RecordHasher {
  private readonly hashes: WasmBuffer;
  /** The hash of the current context, followed by what the splitter knows of the current record. */
  private readonly scratch: WasmBuffer;
  /** The slots that a record's rows depend on. */
  private readonly slots: number[];
  private readonly usesRecordNumber: boolean;
  /** Which of the file's name and the entry's the feed reads. */
  private readonly originParts: (keyof Origin)[];
  /** Whether any path or rule may read an attribute of this local name. */
  private readonly isMentioned: (attribute: string) => boolean;
  private readonly ofFeed: string;

  constructor(
    feed: Feed,
    private readonly scanner: RecordScanner,
  ) {
    const expressionsOf = (columns: { path: string }[]): Expression[] =>
      columns.map(({ path }) => parseExpression(path, feed.namespaces));
    const columns = [...feed.tables.flatMap((table) => table.columns), ...(feed.merge?.key ?? [])];
    const expressions = expressionsOf(columns);
    this.slots = placedTables(feed).flatMap((table, index) => {
      const first = Slot.Placements + index * Placement.Width;
      const usesPosition = expressionsOf(feed.tables[table].columns).some(({ kind }) => kind === 'position');
      return [first + Placement.Progress, ...(usesPosition ? [first + Placement.Position] : [])];
    });
    const firstOuter = Slot.Placements + placedTables(feed).length * Placement.Width;
    this.slots.push(...Array.from({ length: outerSlotCount(feed) }, (_, index) => firstOuter + index));
    this.usesRecordNumber = expressions.some(({ kind }) => kind === 'record-number' || kind === 'record-id');
    this.originParts = expressions.flatMap((expression) => (expression.kind === 'origin' ? [expression.part] : []));
    const attributes = new Set(
      expressions.flatMap(({ path = [] }) => path.flatMap(({ steps }) => attributesIn(steps))),
    );
    const rules = JSON.stringify(feed.schematron) ?? '';
    const readsAny = attributes.has(null) || ANY_ATTRIBUTE.test(rules);
    // An ancestor's xsi:type can choose the record's declaration.
    if (feed.xsd) attributes.add('type');
    this.isMentioned = (name) => readsAny || attributes.has(name) || rules.includes(name);
    const zoneRules = columns.some(({ timezone }) => timezone !== undefined) && process.versions.tz;
    const ofTools = feed.xsd || feed.schematron || hasQueries(feed) ? [TOOLS_VERSION] : [];
    this.ofFeed = JSON.stringify([MAPPING_VERSION, feed.fingerprint, zoneRules, ...ofTools]);
    this.hashes = new WasmBuffer(scanner.tree.engine);
    this.scratch = new WasmBuffer(scanner.tree.engine);
    this.scratch.reserve(HASH_BYTES + 8 + 4 * this.slots.length);
  }

  /** The hashes of the records of the scanner's batch, one after another. No record is parsed. */
  hashesOf(batch: Batch): Buffer {
    const { hashes, scratch, slots } = this;
    const { engine, input } = this.scanner.tree;
    const { records, width } = batch;
    const ofBatch = createHash('sha256').update(this.ofFeed).update(JSON.stringify(batch.declarations)).digest();
    const ofContexts = new Map<number, Buffer>();
    hashes.length = 0;
    hashes.reserve(recordCount(batch) * HASH_BYTES);
    for (let index = 0, current = -1, origin: Origin | undefined; index < recordCount(batch); index++) {
      const at = index * width;
      const ownOrigin = this.originParts.length > 0 ? originOf(batch, index) : undefined;
      if (records[at + Slot.ContextStart] !== current || ownOrigin !== origin) {
        [current, origin] = [records[at + Slot.ContextStart], ownOrigin];
        const ofContext = ofContexts.get(current) ?? this.hashOfContext(ofBatch, batch, index);
        ofContexts.set(current, ofContext);
        const names = JSON.stringify(this.originParts.map((part) => ownOrigin?.[part]));
        (ownOrigin ? createHash('sha256').update(ofContext).update(names).digest() : ofContext).copy(
          engine.bytes,
          scratch.start,
          0,
          HASH_BYTES,
        );
      }
      const { words, exports, view } = engine;
      const [hash, seed] = [hashes.start + index * HASH_BYTES, scratch.start];
      for (let word = 0; word < HASH_BYTES / 4; word++) words[hash / 4 + word] = words[seed / 4 + word];
      if (this.usesRecordNumber || slots.length > 0) {
        view.setFloat64(seed + HASH_BYTES, this.usesRecordNumber ? batch.firstRecord + index : 0, true);
        for (const [position, slot] of slots.entries())
          words[(seed + HASH_BYTES + 8) / 4 + position] = records[at + slot];
        exports.addToHash(hash, seed + HASH_BYTES, 8 + 4 * slots.length);
      }
      exports.addToHash(
        hash,
        input.start + records[at + Slot.Start],
        records[at + Slot.End] - records[at + Slot.Start],
      );
    }
    return Buffer.from(hashes.contents(0, recordCount(batch) * HASH_BYTES));
  }

  /** Leaves out the values of ancestors' attributes that no path mentions. Often the root has the file's date. */
  private hashOfContext(ofBatch: Buffer, { records, width }: Batch, index: number): Buffer {
    const { scanner } = this;
    const { tree } = scanner;
    scanner.scanContext(index);
    const hash = createHash('sha256').update(ofBatch);
    let done = records[index * width + Slot.ContextStart];
    for (let node = Field.Width; node < tree.end; node += Field.Width) {
      const { isAttribute, local } = tree.shapeOf(node);
      if (!isAttribute || this.isMentioned(local) || tree.nodes[node + Field.Form] === Form.Defaulted) continue;
      if (tree.nodes[tree.parentOf(node) + Field.After] !== Node.StillOpen) continue;
      hash.update(tree.bytes.subarray(done, tree.nodes[node + Field.ValueStart]));
      done = tree.nodes[node + Field.ValueEnd];
    }
    return hash.update(tree.bytes.subarray(done, records[index * width + Slot.ContextEnd])).digest();
  }
}

/** null stands for any name. */
function attributesIn(steps: Step[]): (string | null)[] {
  return steps.flatMap(({ axis, local, predicates }) => [
    ...(axis === 'attribute' ? [local] : []),
    ...testsIn(predicates).flatMap((test) => attributesIn(test.steps)),
  ]);
}
