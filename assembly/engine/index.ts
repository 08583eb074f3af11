// The engine: the loops that touch every byte of a file. `Exports` in lib/wasm/engine.ts has the same list.
export { countLineEnds, endOfElement, endOfSection, endOfTag } from './boundaries';
export { decode } from './decode';
export { allocate, inputBuffer, newBuffer, reserve } from './memory';
export { forgetPieces } from './pieces';
export { addToHash, rowsHaveKey } from './record-hash';
export { renderRows } from './render';
export { addColumn, hasMatched, matchesBuffer, newTable, rowsBuffer, selectRows, writeRows } from './rows';
export { scan } from './scanner';
export { findShape, hasText, keepShapes, markShape, readStateOf } from './shapes';
export { addStep, newStart } from './steps';
export { makeRoom, nodesBuffer, stateAddress } from './tree';
