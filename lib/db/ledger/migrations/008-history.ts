export const history = `
-- The time that a load's versions get, if it is not the upload's.
alter table xmlsluice.loads add as_of timestamptz;

-- One row for each table that has, or had, a history. The schema and the name are the table's own.
create table xmlsluice.histories (
  schema text not null,
  name text not null,
  feed text not null,
  relation regclass not null,
  -- The composite type, in this schema, that TABLE_as_of returns.
  row_type text not null,
  -- The feed's columns with the types that the table had, and the feed's settings, when the history was last written.
  columns jsonb not null,
  key text[] not null,
  merge_key text[] not null,
  ignored text[] not null,
  -- The names of the indexes that were made for the keys. Any other is the user's.
  indexes text[] not null,
  last_time timestamptz not null,
  -- The table has since been written without it.
  is_paused boolean not null default false,
  primary key (schema, name)
);
`;
