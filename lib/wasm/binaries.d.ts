/** What scripts/wasm.js makes of a folder of assembly/: its WebAssembly, in base64. */
declare module '#wasm/*' {
  const base64: string;
  export default base64;
}

/** The part of the API that is used. TypeScript has its types only among the browser's. */
declare namespace WebAssembly {
  class Module {
    constructor(bytes: Uint8Array);
  }
  class Instance {
    constructor(module: Module, imports?: object);
    readonly exports: object;
  }
  interface Memory {
    readonly buffer: ArrayBuffer;
  }
}
