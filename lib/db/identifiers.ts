export function identifier(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

export function identifiers(names: readonly string[]): string {
  return names.map(identifier).join(', ');
}

export function literal(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

export function qualified(schema: string, name: string): string {
  return `${identifier(schema)}.${identifier(name)}`;
}

/** A staging table or a partition. They all live in the ledger's schema, out of the way of users' tables. */
export function internal(name: string): string {
  return qualified('xmlsluice', name);
}

/** The number is the load's. `suffix` tells its tables apart, and `table` is there for people. */
export function stagingName(loadNumber: number, suffix: number | string, table: string): string {
  return `load_${loadNumber}_${suffix}_${table.toLowerCase().replace(/[^a-z0-9]+/g, '_')}`.slice(0, 50);
}

/** Its group is the load's number. */
export const STAGING_NAME_PATTERN = '^load_(\\d+)_';

/** In the staging tables of a merge: the number of the record that a row came from. */
export const RECORD_COLUMN = 'xmlsluice_record';

/** Beside the keys of a merge with `merge.scope: table`: a letter for each table, which says whether the record touches it. */
export const TOUCHES_COLUMN = 'xmlsluice_touches';

/** Beside a record's key, in a full file's staging and in a feed's hash set. */
export const HASH_COLUMN = 'xmlsluice_hash';

/** The ledger's tables that hold copies of a feed's data. */
export const LEDGER_TABLES_WITH_ROWS = ['changed_rows', 'rejects', 'reject_keys', 'edits'];
