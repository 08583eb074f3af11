// Decodes bzip2 blocks. lib/source/codecs/bzip2.ts reads what lies between them.
export { inputAddress, inputCapacity, position, readBits, setInput } from './bits';
export { readBlock } from './block';
export { crcOfBlock, expand, outputAddress, startExpanding, unsort } from './output';
