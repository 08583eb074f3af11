export const exactChanges = `
-- A unique index held the key while the rows were changed. NULL in the sets of earlier releases.
alter table xmlsluice.change_sets add is_key_unique boolean;

-- A swap has copied the live rows of its rejects into staging.
alter table xmlsluice.loads add has_rejected_rows boolean not null default false;

-- The keys of a full file's rejected records. Once it is published, only those that kept some live rows are left.
create table xmlsluice.reject_keys (
  number bigint generated always as identity,
  load text not null references xmlsluice.loads on delete cascade,
  record bigint not null,
  "table" text not null,
  columns text[] not null,
  -- All of the record's rows hold it. Otherwise it is the key of one row.
  is_record_key boolean not null,
  key text[] not null,
  primary key (load, number)
);

-- The value as the model's type, or NULL if it is not valid.
create function xmlsluice.try_cast(value text, model anyelement) returns anyelement language plpgsql stable as $$
begin
  model := value;
  return model;
exception when data_exception or integrity_constraint_violation then
  return null;
end $$;

-- A row in which a key or a trigger changed only the user's columns is kept for a rollback, but is not shown.
create or replace view xmlsluice.changes with (security_barrier) as
select sets.feed, sets.load, loads.file, sets.schema, sets.name as "table",
  case when before is null then 'added' when after is null then 'removed' else 'changed' end as change,
  (select jsonb_object_agg(columns[at], xmlsluice.value_json(before[at], types[at]))
    from generate_subscripts(types, 1) at where before is not null) as before,
  (select jsonb_object_agg(columns[at], xmlsluice.value_json(after[at], types[at]))
    from generate_subscripts(types, 1) at where after is not null) as after
from xmlsluice.change_sets sets
  join xmlsluice.loads on loads.id = sets.load
  join xmlsluice.changed_rows on change_set = sets.id
where xmlsluice.may_read(sets.schema, sets.name) and before[:cardinality(types)] is distinct from after[:cardinality(types)];
`;
