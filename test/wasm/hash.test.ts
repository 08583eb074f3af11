import { expect, test } from 'vitest';
import { WasmBuffer } from '../../lib/wasm/buffer.ts';
import { Engine } from '../../lib/wasm/engine.ts';

// The values are from the reference implementation of MurmurHash3_x64_128, with a seed of 0.
test.each([
  ['', '00000000000000000000000000000000'],
  ['hello', '029bbd41b3a7d8cb191dae486a901e5b'],
  ['The quick brown fox jumps over the lazy dog', '6c1b07bc7bbc4be347939ac4a93c437a'],
])('the hash of %j', (text, expected) => {
  const engine = new Engine();
  const [hash, input] = [new WasmBuffer(engine), new WasmBuffer(engine)];
  input.appendText(`${text}what follows does not count`);
  engine.exports.addToHash(hash.start, input.start, text.length);
  expect(hash.contents(0, 16).toString('hex')).toBe(expected);
});
