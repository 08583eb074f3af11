// What the engine asks of JavaScript. `Host` in lib/wasm/engine.ts describes each.

export declare function moved(): void;
export declare function outOfMemory(): void;
export declare function fail(fault: i32, offset: i32, detail: i32): void;
export declare function addShape(parent: i32, isAttribute: bool, name: i32, length: i32): i32;
export declare function declareNamespace(attribute: i32): void;
export declare function finishTag(element: i32, offset: i32): void;
export declare function resolvePrefix(shape: i32, scope: i32): i32;
export declare function checkAliases(element: i32): void;
export declare function checkEntity(offset: i32, inAttribute: bool): i32;
export declare function checkTarget(offset: i32): i32;
export declare function writeEntity(out: i32, name: i32, length: i32, inAttribute: bool): void;
export declare function writeField(column: i32, row: i32, rowIndex: i32, matches: i32): void;
export declare function renderField(column: i32, offset: i32): void;
