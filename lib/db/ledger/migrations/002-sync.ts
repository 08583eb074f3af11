/** The types that a stored value can be shown as in JSON. Any other is shown as text. */
const JSON_TYPES = [
  ...['smallint', 'integer', 'bigint', 'numeric', 'double precision', 'boolean'],
  ...['timestamp', 'timestamptz', 'jsonb'],
];

export const sync = `
alter table xmlsluice.loads
  add recreate boolean not null default false,
  -- How often its staging was emptied, for the file to be copied again.
  add restarts integer not null default 0;

alter table xmlsluice.tables
  -- An ordinary table has no partition.
  alter partition drop not null,
  -- Tells the table from a later one of the same name. Unlike an oid, it survives a dump and restore.
  add relation regclass,
  add made_by_user boolean not null default false,
  -- The columns as the feed last asked for them. Any difference in the table is the user's.
  add columns jsonb not null default '[]';

update xmlsluice.tables set
  relation = (select class.oid from pg_class class join pg_namespace space on space.oid = relnamespace
    where nspname = tables.schema::name and relname = tables.name::name);

update xmlsluice.tables set columns = coalesce((
  select jsonb_agg(jsonb_build_object(
    'name', each ->> 'name',
    'type', (each ->> 'type') || case when (each -> 'isArray')::boolean then '[]' else '' end,
    'collation', nullif(each ->> 'collate', 'default'),
    'required', (each -> 'required')::boolean and exists (
      select from pg_attribute where attrelid = relation and attname = (each ->> 'name')::name and attnotnull)))
  from jsonb_array_elements((
    select planned -> 'columns' from xmlsluice.loads, jsonb_array_elements(plan -> 'tables') planned
    where loads.feed = tables.feed and state in ('published', 'rolled_back')
      and plan ->> 'schema' = tables.schema and planned ->> 'name' = tables.name
    order by publication desc nulls last limit 1)) each), '[]');

-- What one load did to one table.
create table xmlsluice.change_sets (
  id bigint generated always as identity primary key,
  load text not null references xmlsluice.loads on delete cascade,
  feed text not null,
  schema text not null,
  name text not null,
  -- The feed's columns come first, then the user's.
  columns text[] not null,
  -- The type of each of the feed's columns.
  types text[] not null,
  key text[] not null,
  rows bigint not null
);
create index on xmlsluice.change_sets (feed, id);

-- Values are text, so that one table serves every feed. Tables made at run time would stop a logical subscriber.
create table xmlsluice.changed_rows (
  change_set bigint not null,
  number bigint not null,
  before text[],
  after text[],
  primary key (change_set, number)
);

create function xmlsluice.value_json(value text, type text) returns json language sql stable as $$
  select case
    ${JSON_TYPES.flatMap((type) => [type, `${type}[]`])
      .map((type) => `when type = '${type}' then pg_catalog.to_json(value::${type})`)
      .join('\n    ')}
    when type like '%[]' then pg_catalog.to_json(value::text[])
    else pg_catalog.to_json(value)
  end
$$;

-- Whether the current role may read every row of a table.
create function xmlsluice.may_read(schema text, name text) returns boolean language sql stable as $$
  select exists (
    select from pg_catalog.pg_class class join pg_catalog.pg_namespace space on space.oid = relnamespace
    where nspname = $1::name and relname = $2::name
      and pg_catalog.has_schema_privilege(space.oid, 'usage') and pg_catalog.has_table_privilege(class.oid, 'select')
      and not pg_catalog.row_security_active(class.oid))
$$;

create view xmlsluice.changes with (security_barrier) as
select sets.feed, sets.load, loads.file, sets.schema, sets.name as "table",
  case when before is null then 'added' when after is null then 'removed' else 'changed' end as change,
  (select jsonb_object_agg(columns[at], xmlsluice.value_json(before[at], types[at]))
    from generate_subscripts(types, 1) at where before is not null) as before,
  (select jsonb_object_agg(columns[at], xmlsluice.value_json(after[at], types[at]))
    from generate_subscripts(types, 1) at where after is not null) as after
from xmlsluice.change_sets sets
  join xmlsluice.loads on loads.id = sets.load
  join xmlsluice.changed_rows on change_set = sets.id
where xmlsluice.may_read(sets.schema, sets.name);

-- A deployed stack's readers. The view shows them only the tables that they can read anyway.
do $$ begin
  if exists (select from pg_roles where rolname = 'xmlsluice_read_only') then
    grant usage on schema xmlsluice to xmlsluice_read_only;
    grant select on xmlsluice.changes to xmlsluice_read_only;
  end if;
end $$;
`;
