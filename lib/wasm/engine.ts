// One instance of the WebAssembly in assembly/engine. An `Address` is a byte offset in its memory.

import binary from '#wasm/engine';
import { LoadError } from '../errors.ts';
import { instantiate } from './instantiate.ts';
import type { Fault, ReadState } from './layout.ts';

export type Address = number;

interface Exports {
  memory: WebAssembly.Memory;
  allocate(size: number): Address;
  newBuffer(): Address;
  inputBuffer(): Address;
  reserve(buffer: Address, count: number): Address;

  endOfTag(start: Address, end: Address): Address;
  endOfElement(start: Address, end: Address): Address;
  endOfSection(start: Address, end: Address): Address;
  countLineEnds(start: Address, end: Address, limit: Address): number;

  stateAddress(): Address;
  nodesBuffer(): Address;
  makeRoom(node: number, offset: number): void;
  scan(start: number, end: number, until: number): number;
  findShape(parent: number, isAttribute: boolean, name: Address, length: number): number;
  keepShapes(count: number): void;
  forgetPieces(): void;
  markShape(shape: number, state: ReadState): void;
  readStateOf(shape: number): ReadState;
  hasText(shape: number): number;
  decode(out: Address, source: Address, start: number, end: number, inAttribute: boolean): void;

  newStart(): Address;
  addStep(parent: Address, name: number, isAttribute: boolean, namespace: number): Address;
  newTable(out: Address, columns: number): Address;
  addColumn(table: Address, id: number, flags: number, ascent: number, steps: Address, step: Address): Address;
  hasMatched(column: Address): number;
  rowsBuffer(): Address;
  matchesBuffer(): Address;
  selectRows(steps: Address, step: Address, record: number): void;
  writeRows(table: Address, record: number, number: number, maxBytes: number): number;

  addToHash(hash: Address, start: Address, length: number): void;
  rowsHaveKey(start: Address, end: Address, parts: Address, key: Address): number;
  renderRows(out: Address, layout: Address, columns: number, isJson: boolean): void;
}

/** What the engine calls back for. A function may throw, which ends the call into the engine. Flags are 0 or 1. */
export interface Host {
  /** Throws the error for a fault at an offset of the input. */
  fail(fault: Fault, offset: number, detail: number): void;
  /** Returns the new shape's flags and the id of its name, or `BadName`. */
  addShape(parent: number, isAttribute: number, name: Address, length: number): number;
  declareNamespace(attribute: number): void;
  /** Applies the declarations, the DTD and xsi:nil to an element whose attributes end at `offset`. */
  finishTag(element: number, offset: number): void;
  /** Returns the id of the namespace that a shape's prefix has, or `Undeclared`. */
  resolvePrefix(shape: number, scope: number): number;
  checkAliases(element: number): void;
  /** These two return the offset after the entity's reference, and after the instruction's name. */
  checkEntity(offset: number, inAttribute: number): number;
  checkTarget(offset: number): number;
  writeEntity(out: Address, name: Address, length: number, inAttribute: number): void;
  /** Appends a column's field to its table's rows. `matches` is their count in `matchesBuffer`, or `NotEvaluated`. */
  writeField(column: number, row: number, rowIndex: number, matches: number): void;
  /** Appends the text of the field at an offset of the input. */
  renderField(column: number, offset: number): void;
}

/**
 * A call that writes to the memory may make it grow, and that empties every view of it. So never keep a view in a
 * variable across such a call. Read it from its owner again.
 */
export class Engine {
  readonly exports: Exports;
  /** Whoever uses a part of the engine assigns the functions that this part calls. */
  readonly host = {} as Host;
  bytes: Buffer = Buffer.alloc(0);
  view: DataView = new DataView(new ArrayBuffer(0));
  words: Int32Array = new Int32Array();
  /** Called when the memory has grown, or a buffer in it has moved. */
  readonly onMoved: (() => void)[] = [];

  constructor() {
    const { host } = this;
    const imports: Host & { moved(): void; outOfMemory(): void } = {
      moved: () => this.refresh(),
      outOfMemory: () => {
        throw new LoadError('One batch needs more than 2 GB of memory. Lower `limits.recordSize` or the batch size.');
      },
      fail: (fault, offset, detail) => host.fail(fault, offset, detail),
      addShape: (parent, isAttribute, name, length) => host.addShape(parent, isAttribute, name, length),
      declareNamespace: (attribute) => host.declareNamespace(attribute),
      finishTag: (element, offset) => host.finishTag(element, offset),
      resolvePrefix: (shape, scope) => host.resolvePrefix(shape, scope),
      checkAliases: (element) => host.checkAliases(element),
      checkEntity: (offset, inAttribute) => host.checkEntity(offset, inAttribute),
      checkTarget: (offset) => host.checkTarget(offset),
      writeEntity: (out, name, length, inAttribute) => host.writeEntity(out, name, length, inAttribute),
      writeField: (column, row, rowIndex, matches) => host.writeField(column, row, rowIndex, matches),
      renderField: (column, offset) => host.renderField(column, offset),
    };
    this.exports = instantiate<Exports>(binary, { host: imports });
    this.refresh();
  }

  private refresh(): void {
    const { buffer } = this.exports.memory;
    if (buffer !== this.bytes.buffer) {
      this.bytes = Buffer.from(buffer);
      this.view = new DataView(buffer);
      this.words = new Int32Array(buffer);
    }
    for (const listener of this.onMoved) listener();
  }
}
