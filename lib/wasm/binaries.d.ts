/** What scripts/wasm.js makes of a folder of assembly/: its WebAssembly, in base64. */
declare module '#wasm/*' {
  const base64: string;
  export default base64;
}
