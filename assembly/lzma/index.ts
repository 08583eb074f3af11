// Decodes LZMA. lib/source/codecs/lzma.ts feeds it, and reads the chunks of LZMA2.
export { addToCrc64 } from './crc64';
export { decode, hasPendingMatch, resetState } from './decoder';
export { inputAddress, inputCapacity, inputPosition, isCodeUsedUp, startRangeDecoder, useInput } from './range';
export { createWindow, resetWindow, rewindWindow, skipWindow, windowAddress, windowPosition } from './window';
