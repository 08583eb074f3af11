// Skips the records that are live already. A feed's hash set has a row for each live record: its key, a number that no
// other row has had, and its hash. This is only a shortcut: it narrows what is compared, and never changes the result.
export { holdHashes, prepareHashes, StaleHashesError, startHashing, usageOfSkipped } from './hash-set.ts';
export { recordsToMap } from './known-records.ts';
