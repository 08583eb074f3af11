// Reuses the WebAssembly decoders. A new one costs far more than decoding a small entry does.
import { instantiate } from '../../wasm/instantiate.ts';
import type { Chunks } from '../source.ts';

export type Instance<Exports> = Exports & { memory: WebAssembly.Memory };

/** They are held weakly, as one may have a large dictionary that is never needed again. */
const idle = new Map<string, WeakRef<object>[]>();

/** `decode` has the instance to itself until its stream ends, and finds it in any state. */
export async function* withInstance<Exports>(binary: string, decode: (wasm: Instance<Exports>) => Chunks): Chunks {
  const spares = idle.get(binary) ?? [];
  idle.set(binary, spares);
  const wasm = (spares.pop()?.deref() as Instance<Exports> | undefined) ?? instantiate<Exports>(binary);
  try {
    yield* decode(wasm);
  } finally {
    spares.push(new WeakRef(wasm));
  }
}
