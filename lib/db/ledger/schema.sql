-- The ledger as its migrations leave it, without grants and without the tables of loads. The migrations give the reasons.
-- `npm run schema` writes this file. Only a test runs it.
set check_function_bodies = off;

create schema xmlsluice;

create sequence xmlsluice.publications;

CREATE OR REPLACE FUNCTION xmlsluice.may_read(schema text, name text)
 RETURNS boolean
 LANGUAGE sql
 STABLE
AS $function$
  select exists (
    select from pg_catalog.pg_class class join pg_catalog.pg_namespace space on space.oid = relnamespace
    where nspname = $1::name and relname = $2::name
      and pg_catalog.has_schema_privilege(space.oid, 'usage') and pg_catalog.has_table_privilege(class.oid, 'select')
      and not pg_catalog.row_security_active(class.oid))
$function$;

CREATE OR REPLACE FUNCTION xmlsluice.note_edit()
 RETURNS trigger
 LANGUAGE plpgsql
 SECURITY DEFINER
 SET search_path TO 'pg_catalog', 'pg_temp'
AS $function$
begin
  perform xmlsluice.note_edit_of_any_record(tg_relid);
  return null;
end $function$;

CREATE OR REPLACE FUNCTION xmlsluice.note_edit_of_any_record(edited oid)
 RETURNS void
 LANGUAGE plpgsql
AS $function$
begin
  if current_setting('transaction_isolation') = 'read committed' then
    perform from xmlsluice.edits where relation = edited and key is null and by_trigger = (pg_trigger_depth() > 1);
    if found then return; end if;
  end if;
  insert into xmlsluice.edits values (edited, pg_trigger_depth() > 1);
end $function$;

CREATE OR REPLACE FUNCTION xmlsluice.note_edited_keys()
 RETURNS trigger
 LANGUAGE plpgsql
 SECURITY DEFINER
 SET search_path TO 'pg_catalog', 'pg_temp'
 SET "DateStyle" TO 'ISO'
 SET "IntervalStyle" TO 'postgres'
 SET extra_float_digits TO '3'
 SET jit TO 'off'
AS $function$
declare
  max_keys constant integer := 20000;
  max_bytes constant integer := 32 * 1024 * 1024;
  columns constant text[] := tg_argv[1];
  key text := (select format('array[%s]', string_agg(format('format(''%%s'', %I) collate "C"', name), ', ' order by at))
    from unnest(tg_argv[0]::text[]) with ordinality as given (name, at));
  image text := (select format('row(%s)::text collate "C"', string_agg(quote_ident(name), ', ')) from unnest(columns) name);
  noted bigint;
begin
  -- A load knows what it writes itself.
  if pg_trigger_depth() = 1 and tg_relid::text = any (string_to_array(current_setting('xmlsluice.writing', true), ',')) then
    return null;
  end if;
  if pg_relation_size('xmlsluice.edits') < max_bytes
    and columns <@ array(select attname::text collate "default" from pg_attribute where attrelid = tg_relid) then
    execute format('insert into xmlsluice.edits select $1, $2, key from (%s) edited limit $3 + 1', case tg_op
      when 'INSERT' then format('select %s as key from new_rows', key)
      when 'DELETE' then format('select %s as key from old_rows', key)
      else format('select key from (select %1$s as key, %2$s as image, 1 as sign from new_rows
        union all select %1$s, %2$s, -1 from old_rows) versions group by key, image having sum(sign) <> 0', key, image) end)
    using tg_relid, pg_trigger_depth() > 1, max_keys;
    get diagnostics noted = row_count;
    if noted <= max_keys then return null; end if;
  end if;
  perform xmlsluice.note_edit_of_any_record(tg_relid);
  return null;
end $function$;

CREATE OR REPLACE FUNCTION xmlsluice.try_cast(value text, model anyelement)
 RETURNS anyelement
 LANGUAGE plpgsql
 STABLE
AS $function$
begin
  model := value;
  return model;
exception when data_exception or integrity_constraint_violation then
  return null;
end $function$;

CREATE OR REPLACE FUNCTION xmlsluice.value_json(value text, type text)
 RETURNS json
 LANGUAGE sql
 STABLE
AS $function$
  select case
    when type = 'smallint' then pg_catalog.to_json(value::smallint)
    when type = 'smallint[]' then pg_catalog.to_json(value::smallint[])
    when type = 'integer' then pg_catalog.to_json(value::integer)
    when type = 'integer[]' then pg_catalog.to_json(value::integer[])
    when type = 'bigint' then pg_catalog.to_json(value::bigint)
    when type = 'bigint[]' then pg_catalog.to_json(value::bigint[])
    when type = 'numeric' then pg_catalog.to_json(value::numeric)
    when type = 'numeric[]' then pg_catalog.to_json(value::numeric[])
    when type = 'double precision' then pg_catalog.to_json(value::double precision)
    when type = 'double precision[]' then pg_catalog.to_json(value::double precision[])
    when type = 'boolean' then pg_catalog.to_json(value::boolean)
    when type = 'boolean[]' then pg_catalog.to_json(value::boolean[])
    when type = 'timestamp' then pg_catalog.to_json(value::timestamp)
    when type = 'timestamp[]' then pg_catalog.to_json(value::timestamp[])
    when type = 'timestamptz' then pg_catalog.to_json(value::timestamptz)
    when type = 'timestamptz[]' then pg_catalog.to_json(value::timestamptz[])
    when type = 'jsonb' then pg_catalog.to_json(value::jsonb)
    when type = 'jsonb[]' then pg_catalog.to_json(value::jsonb[])
    when type like '%[]' then pg_catalog.to_json(value::text[])
    else pg_catalog.to_json(value)
  end
$function$;

create table xmlsluice.batches (
  load text not null,
  number integer not null,
  bytes integer not null,
  records integer not null,
  loaded integer not null default 0,
  rejected integer not null default 0,
  filtered integer not null default 0,
  mended integer not null default 0,
  rows bigint[] not null default '{}'::bigint[],
  usage jsonb,
  unchanged integer not null default 0,
  has_stray_rows boolean not null default false,
  repaired_ampersands integer not null default 0,
  repaired_entities integer not null default 0,
  constraint batches_pkey PRIMARY KEY (load, number)
);

create table xmlsluice.change_sets (
  id bigint not null generated always as identity,
  load text not null,
  feed text not null,
  schema text not null,
  name text not null,
  columns text[] not null,
  types text[] not null,
  key text[] not null,
  rows bigint not null,
  is_key_unique boolean,
  constraint change_sets_pkey PRIMARY KEY (id)
);
CREATE INDEX change_sets_feed_id_idx ON xmlsluice.change_sets USING btree (feed, id);

create table xmlsluice.changed_rows (
  change_set bigint not null,
  number bigint not null,
  before text[],
  after text[],
  constraint changed_rows_pkey PRIMARY KEY (change_set, number)
);

create unlogged table xmlsluice.edits (
  relation oid not null,
  by_trigger boolean not null,
  key text[]
);
CREATE INDEX edits_of_any_record ON xmlsluice.edits USING btree (relation) WHERE (key IS NULL);

create table xmlsluice.hash_sets (
  feed text not null,
  name text not null,
  fingerprint text not null,
  signature text not null,
  usage jsonb not null,
  constraint hash_sets_pkey PRIMARY KEY (feed)
);

create table xmlsluice.histories (
  schema text not null,
  name text not null,
  feed text not null,
  relation regclass not null,
  row_type text not null,
  columns jsonb not null,
  key text[] not null,
  merge_key text[] not null,
  ignored text[] not null,
  indexes text[] not null,
  last_time timestamp with time zone not null,
  is_paused boolean not null default false,
  constraint histories_pkey PRIMARY KEY (schema, name)
);

create table xmlsluice.inferred_feeds (
  feed text not null,
  yaml text not null,
  constraint inferred_feeds_pkey PRIMARY KEY (feed)
);

create table xmlsluice.loads (
  id text not null,
  number bigint not null generated always as identity,
  feed text not null,
  fingerprint text not null,
  file text not null,
  source text not null,
  digest text,
  mode text not null,
  serial bigint,
  uploaded_at timestamp with time zone not null,
  force boolean not null,
  attended boolean not null,
  state text not null default 'loading'::text,
  reason text,
  started_at timestamp with time zone not null default now(),
  ended_at timestamp with time zone,
  publication bigint,
  plan jsonb,
  totals jsonb,
  sealed_by xid8,
  counts jsonb,
  seconds jsonb not null default '{}'::jsonb,
  warnings jsonb not null default '[]'::jsonb,
  declarations jsonb,
  reported text,
  recreate boolean not null default false,
  restarts integer not null default 0,
  hashing text,
  has_stray_rows boolean not null default false,
  usage jsonb,
  has_rejected_rows boolean not null default false,
  checks jsonb not null default '[]'::jsonb,
  held_at timestamp with time zone,
  approved boolean not null default false,
  dry_run boolean not null default false,
  as_of timestamp with time zone,
  reissue boolean not null default false,
  constraint loads_hashing_check CHECK (hashing = ANY (ARRAY['keep'::text, 'skip'::text])),
  constraint loads_mode_check CHECK (mode = ANY (ARRAY['replace'::text, 'append'::text, 'merge'::text])),
  constraint loads_number_key UNIQUE (number),
  constraint loads_pkey PRIMARY KEY (id),
  constraint loads_publication_key UNIQUE (publication),
  constraint loads_state_check CHECK (state = ANY (ARRAY['loading'::text, 'publishing'::text, 'waiting'::text, 'held'::text, 'published'::text, 'skipped'::text, 'failed'::text, 'rolled_back'::text]))
);
CREATE INDEX loads_feed_idx ON xmlsluice.loads USING btree (feed) WHERE (state = ANY (ARRAY['loading'::text, 'publishing'::text, 'waiting'::text, 'held'::text]));
CREATE INDEX loads_feed_publication_idx ON xmlsluice.loads USING btree (feed, publication) WHERE (state = 'published'::text);
CREATE INDEX loads_number_idx ON xmlsluice.loads USING btree (number) WHERE (reported IS DISTINCT FROM state);

create table xmlsluice.migrations (
  version integer not null,
  applied_at timestamp with time zone not null default now(),
  constraint migrations_pkey PRIMARY KEY (version)
);

create table xmlsluice.pulled_files (
  feed text not null,
  address text not null,
  load text not null,
  name text not null,
  etag text,
  modified text,
  size bigint,
  sha256 text not null,
  is_outdated boolean not null
);
CREATE UNIQUE INDEX pulled_files_address ON xmlsluice.pulled_files USING btree (feed, md5(address));

create table xmlsluice.reject_keys (
  number bigint not null generated always as identity,
  load text not null,
  record bigint not null,
  "table" text not null,
  columns text[] not null,
  is_record_key boolean not null,
  key text[] not null,
  constraint reject_keys_pkey PRIMARY KEY (load, number)
);

create table xmlsluice.rejects (
  load text not null,
  record bigint not null,
  entry text,
  line bigint not null,
  record_line bigint not null,
  "column" text,
  reason text not null,
  xml text not null,
  context text,
  constraint rejects_pkey PRIMARY KEY (load, record)
);

create table xmlsluice.rollbacks (
  request text not null,
  feed text not null,
  rolled_back_at timestamp with time zone not null default now(),
  result jsonb not null,
  constraint rollbacks_pkey PRIMARY KEY (request)
);

create table xmlsluice.tables (
  schema text not null,
  name text not null,
  feed text not null,
  partition text,
  rows bigint not null,
  indexes text[] not null,
  replaced_by text,
  previous_partition text,
  previous_rows bigint,
  relation regclass,
  made_by_user boolean not null default false,
  columns jsonb not null default '[]'::jsonb,
  constraint tables_pkey PRIMARY KEY (schema, name)
);

alter table xmlsluice.batches add constraint batches_load_fkey
  FOREIGN KEY (load) REFERENCES xmlsluice.loads(id) ON DELETE CASCADE;

alter table xmlsluice.change_sets add constraint change_sets_load_fkey
  FOREIGN KEY (load) REFERENCES xmlsluice.loads(id) ON DELETE CASCADE;

alter table xmlsluice.pulled_files add constraint pulled_files_load_fkey
  FOREIGN KEY (load) REFERENCES xmlsluice.loads(id) ON DELETE CASCADE;

alter table xmlsluice.reject_keys add constraint reject_keys_load_fkey
  FOREIGN KEY (load) REFERENCES xmlsluice.loads(id) ON DELETE CASCADE;

alter table xmlsluice.rejects add constraint rejects_load_fkey
  FOREIGN KEY (load) REFERENCES xmlsluice.loads(id) ON DELETE CASCADE;

create view xmlsluice.changes with (security_barrier=true) as
 SELECT sets.feed,
    sets.load,
    loads.file,
    sets.schema,
    sets.name AS "table",
        CASE
            WHEN changed_rows.before IS NULL THEN 'added'::text
            WHEN changed_rows.after IS NULL THEN 'removed'::text
            ELSE 'changed'::text
        END AS change,
    ( SELECT jsonb_object_agg(sets.columns[at.at], xmlsluice.value_json(changed_rows.before[at.at], sets.types[at.at])) AS jsonb_object_agg
           FROM generate_subscripts(sets.types, 1) at(at)
          WHERE changed_rows.before IS NOT NULL) AS before,
    ( SELECT jsonb_object_agg(sets.columns[at.at], xmlsluice.value_json(changed_rows.after[at.at], sets.types[at.at])) AS jsonb_object_agg
           FROM generate_subscripts(sets.types, 1) at(at)
          WHERE changed_rows.after IS NOT NULL) AS after
   FROM xmlsluice.change_sets sets
     JOIN xmlsluice.loads ON loads.id = sets.load
     JOIN xmlsluice.changed_rows ON changed_rows.change_set = sets.id
  WHERE xmlsluice.may_read(sets.schema, sets.name) AND changed_rows.before[:cardinality(sets.types)] IS DISTINCT FROM changed_rows.after[:cardinality(sets.types)];

comment on table xmlsluice.inferred_feeds is 'The feed that load --infer last published with. The next file widens it.';
