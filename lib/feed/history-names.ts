// What `history` adds beside a table, and to its columns.

export const HISTORY_SUFFIX = '_history';
export const AS_OF_SUFFIX = '_as_of';
export const VERSION_COLUMNS = ['valid_from', 'valid_to', 'load'];
