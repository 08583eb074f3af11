const compiled = new Map<string, WebAssembly.Module>();

/** Returns the exports of a new instance, which has a memory of its own. `binary` is a module in base64. */
export function instantiate<Exports>(binary: string, imports: object = {}): Exports & { memory: WebAssembly.Memory } {
  const module = compiled.get(binary) ?? new WebAssembly.Module(Buffer.from(binary, 'base64'));
  compiled.set(binary, module);
  return new WebAssembly.Instance(module, imports as WebAssembly.Imports).exports as Exports & {
    memory: WebAssembly.Memory;
  };
}
