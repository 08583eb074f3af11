// Takes binary COPY rows apart into Parquet's columns. It knows no types: lib/export/parquet converts the values.
export { definitions, entries, fields, findRows, nextColumn, repetitions, reserveRows, values } from './columns';
export { distinct, distinctFields, findDistinct, indexes } from './dictionary';
export { pack, packedEnd } from './pack';
