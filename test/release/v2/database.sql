SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;
CREATE SCHEMA atlas;
CREATE SCHEMA xmlsluice;
CREATE FUNCTION xmlsluice.may_read(schema text, name text) RETURNS boolean
    LANGUAGE sql STABLE
    AS $_$
  select exists (
    select from pg_catalog.pg_class class join pg_catalog.pg_namespace space on space.oid = relnamespace
    where nspname = $1::name and relname = $2::name
      and pg_catalog.has_schema_privilege(space.oid, 'usage') and pg_catalog.has_table_privilege(class.oid, 'select')
      and not pg_catalog.row_security_active(class.oid))
$_$;
CREATE FUNCTION xmlsluice.note_edit() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
begin
  if current_setting('transaction_isolation') = 'read committed' then
    perform from xmlsluice.edits where relation = tg_relid and by_trigger = (pg_trigger_depth() > 1);
    if found then return null; end if;
  end if;
  insert into xmlsluice.edits values (tg_relid, pg_trigger_depth() > 1);
  return null;
end $$;
CREATE FUNCTION xmlsluice.value_json(value text, type text) RETURNS json
    LANGUAGE sql STABLE
    AS $$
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
$$;
SET default_tablespace = '';
CREATE TABLE atlas.town (
    id integer NOT NULL,
    name text
)
PARTITION BY RANGE (id);
SET default_table_access_method = heap;
CREATE TABLE public.bin (
    code text NOT NULL,
    amount numeric
);
CREATE TABLE public.book (
    id integer,
    title text,
    pages integer
);
ALTER TABLE ONLY public.book REPLICA IDENTITY FULL;
CREATE TABLE public.event (
    what text,
    at timestamp with time zone,
    day date,
    size double precision,
    ok boolean,
    raw bytea,
    data jsonb,
    words text[]
);
ALTER TABLE ONLY public.event REPLICA IDENTITY FULL;
CREATE TABLE public.item (
    id integer NOT NULL,
    name text,
    note text
);
CREATE TABLE public.price (
    id integer NOT NULL,
    sku character varying(8) NOT NULL,
    amount numeric(8,2),
    shelf text DEFAULT 'new'::text NOT NULL
);
ALTER TABLE public.price ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.price_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE public.tag (
    item_id integer NOT NULL,
    label text,
    mine integer
);
ALTER TABLE ONLY public.tag REPLICA IDENTITY FULL;
CREATE TABLE xmlsluice.batches (
    load text NOT NULL,
    number integer NOT NULL,
    bytes integer NOT NULL,
    records integer NOT NULL,
    loaded integer DEFAULT 0 NOT NULL,
    rejected integer DEFAULT 0 NOT NULL,
    filtered integer DEFAULT 0 NOT NULL,
    mended integer DEFAULT 0 NOT NULL,
    rows bigint[] DEFAULT '{}'::bigint[] NOT NULL,
    usage jsonb,
    unchanged integer DEFAULT 0 NOT NULL,
    has_stray_rows boolean DEFAULT false NOT NULL,
    repaired_ampersands integer DEFAULT 0 NOT NULL,
    repaired_entities integer DEFAULT 0 NOT NULL
);
CREATE TABLE xmlsluice.change_sets (
    id bigint NOT NULL,
    load text NOT NULL,
    feed text NOT NULL,
    schema text NOT NULL,
    name text NOT NULL,
    columns text[] NOT NULL,
    types text[] NOT NULL,
    key text[] NOT NULL,
    rows bigint NOT NULL
);
ALTER TABLE xmlsluice.change_sets ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME xmlsluice.change_sets_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE xmlsluice.changed_rows (
    change_set bigint NOT NULL,
    number bigint NOT NULL,
    before text[],
    after text[]
);
CREATE TABLE xmlsluice.loads (
    id text NOT NULL,
    number bigint NOT NULL,
    feed text NOT NULL,
    fingerprint text NOT NULL,
    file text NOT NULL,
    source text NOT NULL,
    digest text,
    mode text NOT NULL,
    serial bigint,
    uploaded_at timestamp with time zone NOT NULL,
    force boolean NOT NULL,
    attended boolean NOT NULL,
    state text DEFAULT 'loading'::text NOT NULL,
    reason text,
    started_at timestamp with time zone DEFAULT now() NOT NULL,
    ended_at timestamp with time zone,
    publication bigint,
    plan jsonb,
    totals jsonb,
    sealed_by xid8,
    counts jsonb,
    seconds jsonb DEFAULT '{}'::jsonb NOT NULL,
    warnings jsonb DEFAULT '[]'::jsonb NOT NULL,
    declarations jsonb,
    reported text,
    recreate boolean DEFAULT false NOT NULL,
    restarts integer DEFAULT 0 NOT NULL,
    hashing text,
    has_stray_rows boolean DEFAULT false NOT NULL,
    usage jsonb,
    CONSTRAINT loads_hashing_check CHECK ((hashing = ANY (ARRAY['keep'::text, 'skip'::text]))),
    CONSTRAINT loads_mode_check CHECK ((mode = ANY (ARRAY['replace'::text, 'append'::text, 'merge'::text]))),
    CONSTRAINT loads_state_check CHECK ((state = ANY (ARRAY['loading'::text, 'publishing'::text, 'waiting'::text, 'published'::text, 'skipped'::text, 'failed'::text, 'rolled_back'::text])))
);
CREATE VIEW xmlsluice.changes WITH (security_barrier='true') AS
 SELECT sets.feed,
    sets.load,
    loads.file,
    sets.schema,
    sets.name AS "table",
        CASE
            WHEN (changed_rows.before IS NULL) THEN 'added'::text
            WHEN (changed_rows.after IS NULL) THEN 'removed'::text
            ELSE 'changed'::text
        END AS change,
    ( SELECT jsonb_object_agg(sets.columns[at.at], xmlsluice.value_json(changed_rows.before[at.at], sets.types[at.at])) AS jsonb_object_agg
           FROM generate_subscripts(sets.types, 1) at(at)
          WHERE (changed_rows.before IS NOT NULL)) AS before,
    ( SELECT jsonb_object_agg(sets.columns[at.at], xmlsluice.value_json(changed_rows.after[at.at], sets.types[at.at])) AS jsonb_object_agg
           FROM generate_subscripts(sets.types, 1) at(at)
          WHERE (changed_rows.after IS NOT NULL)) AS after
   FROM ((xmlsluice.change_sets sets
     JOIN xmlsluice.loads ON ((loads.id = sets.load)))
     JOIN xmlsluice.changed_rows ON ((changed_rows.change_set = sets.id)))
  WHERE xmlsluice.may_read(sets.schema, sets.name);
CREATE UNLOGGED TABLE xmlsluice.edits (
    relation oid NOT NULL,
    by_trigger boolean NOT NULL
);
CREATE TABLE xmlsluice.hash_sets (
    feed text NOT NULL,
    name text NOT NULL,
    fingerprint text NOT NULL,
    signature text NOT NULL,
    usage jsonb NOT NULL
);
CREATE TABLE xmlsluice.inferred_feeds (
    feed text NOT NULL,
    yaml text NOT NULL
);
COMMENT ON TABLE xmlsluice.inferred_feeds IS 'The feed that load --infer last published with. The next file widens it.';
CREATE TABLE xmlsluice.load_10_0_town (
    id integer NOT NULL,
    name text
);
CREATE TABLE xmlsluice.load_11_0_town (
    id integer NOT NULL,
    name text
);
CREATE UNLOGGED TABLE xmlsluice.load_15_hashed_keys (
    code text NOT NULL,
    xmlsluice_record bigint NOT NULL,
    xmlsluice_hash bytea
);
CREATE UNLOGGED TABLE xmlsluice.load_16_0_bin (
    code text NOT NULL,
    amount numeric
)
WITH (autovacuum_enabled='false');
CREATE UNLOGGED TABLE xmlsluice.load_16_hashed_keys (
    code text NOT NULL,
    xmlsluice_record bigint NOT NULL,
    xmlsluice_hash bytea
)
WITH (autovacuum_enabled='false');
CREATE UNLOGGED TABLE xmlsluice.load_16_seen_entries (
    numbers int8multirange
);
CREATE UNLOGGED TABLE xmlsluice.load_2_hashed_keys (
    id integer NOT NULL,
    xmlsluice_record bigint NOT NULL,
    xmlsluice_hash bytea
);
CREATE TABLE xmlsluice.load_4_0_item (
    id integer NOT NULL,
    name text,
    xmlsluice_record bigint NOT NULL
)
WITH (autovacuum_enabled='false');
CREATE TABLE xmlsluice.load_4_1_tag (
    item_id integer NOT NULL,
    label text,
    xmlsluice_record bigint NOT NULL
)
WITH (autovacuum_enabled='false');
CREATE TABLE xmlsluice.load_4_merge_keys (
    id integer NOT NULL,
    xmlsluice_record bigint NOT NULL
)
WITH (autovacuum_enabled='false');
ALTER TABLE xmlsluice.loads ALTER COLUMN number ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME xmlsluice.loads_number_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE xmlsluice.migrations (
    version integer NOT NULL,
    applied_at timestamp with time zone DEFAULT now() NOT NULL
);
CREATE SEQUENCE xmlsluice.publications
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
CREATE TABLE xmlsluice.rejects (
    load text NOT NULL,
    record bigint NOT NULL,
    entry text,
    line bigint NOT NULL,
    record_line bigint NOT NULL,
    "column" text,
    reason text NOT NULL,
    xml text NOT NULL,
    context text
);
CREATE TABLE xmlsluice.rollbacks (
    request text NOT NULL,
    feed text NOT NULL,
    rolled_back_at timestamp with time zone DEFAULT now() NOT NULL,
    result jsonb NOT NULL
);
CREATE TABLE xmlsluice.tables (
    schema text NOT NULL,
    name text NOT NULL,
    feed text NOT NULL,
    partition text,
    rows bigint NOT NULL,
    indexes text[] NOT NULL,
    replaced_by text,
    previous_partition text,
    previous_rows bigint,
    relation regclass,
    made_by_user boolean DEFAULT false NOT NULL,
    columns jsonb DEFAULT '[]'::jsonb NOT NULL
);
ALTER TABLE ONLY atlas.town ATTACH PARTITION xmlsluice.load_11_0_town DEFAULT;
INSERT INTO public.bin VALUES ('A', 1);
INSERT INTO public.bin VALUES ('B', 2);
INSERT INTO public.bin VALUES ('C', 3);
INSERT INTO public.bin VALUES ('D', 4);
INSERT INTO public.bin VALUES ('E', 5);
INSERT INTO public.bin VALUES ('F', 6);
INSERT INTO public.bin VALUES ('G', 7);
INSERT INTO public.bin VALUES ('H', 8);
INSERT INTO public.bin VALUES ('I', 9);
INSERT INTO public.book VALUES (1, 'Emma', 474);
INSERT INTO public.book VALUES (2, 'Kim', 368);
INSERT INTO public.event VALUES ('twice', NULL, NULL, NULL, NULL, NULL, NULL, '{}');
INSERT INTO public.event VALUES ('stays', NULL, NULL, NULL, NULL, NULL, NULL, '{}');
INSERT INTO public.event VALUES ('new', NULL, NULL, NULL, NULL, NULL, NULL, '{}');
INSERT INTO public.event VALUES ('stays', NULL, NULL, NULL, NULL, NULL, NULL, '{}');
INSERT INTO public.event VALUES ('more', NULL, NULL, NULL, NULL, NULL, NULL, '{}');
INSERT INTO public.item VALUES (5, 'clip', NULL);
INSERT INTO public.item VALUES (6, 'tape', NULL);
INSERT INTO public.item VALUES (2, 'paint', 'my ink');
INSERT INTO public.item VALUES (7, 'ruler', NULL);
INSERT INTO public.item VALUES (1, 'biro', NULL);
INSERT INTO public.item VALUES (8, 'chalk', NULL);
INSERT INTO public.price OVERRIDING SYSTEM VALUE VALUES (3, 'milk', 1.10, 'new');
INSERT INTO public.price OVERRIDING SYSTEM VALUE VALUES (1, 'tea', 2.75, 'top');
INSERT INTO public.price OVERRIDING SYSTEM VALUE VALUES (4, 'cake', 4.00, 'new');
INSERT INTO public.tag VALUES (2, 'black', NULL);
INSERT INTO public.tag VALUES (5, 'steel', NULL);
INSERT INTO public.tag VALUES (5, 'steel', NULL);
INSERT INTO public.tag VALUES (2, 'red', NULL);
INSERT INTO public.tag VALUES (7, 'long', NULL);
INSERT INTO public.tag VALUES (1, 'green', NULL);
INSERT INTO xmlsluice.batches VALUES ('33cf99415a94b2fbfa5e', 0, 82, 2, 2, 0, 0, 0, '{1,1}', '{"read": ["/shop/item/@id", "/shop/item/name", "/shop/item/tag", "/shop/item/@gone"], "seen": ["/shop", "/shop/item", "/shop/item/@id", "/shop/item/name", "/shop/item/tag", "/shop/item/@gone"], "matched": ["item", "item.id", "item.name", "tag", "tag.item_id", "tag.label"], "visited": ["/shop/item"], "withText": ["/shop/item/name", "/shop/item/tag"], "namespaces": []}', 0, false, 0, 0);
INSERT INTO xmlsluice.batches VALUES ('30728b9d7ad758bfe5e1', 0, 62, 2, 2, 0, 0, 0, '{1}', '{"read": ["/stock/bin/@code", "/stock/bin/@amount"], "seen": ["/stock", "/stock/bin", "/stock/bin/@code", "/stock/bin/@amount"], "matched": ["bin", "bin.code", "bin.amount"], "visited": ["/stock/bin"], "withText": [], "namespaces": []}', 1, false, 0, 0);
INSERT INTO xmlsluice.change_sets OVERRIDING SYSTEM VALUE VALUES (1, '6417dc9ecae4b0fba008', 'shop', 'public', 'item', '{id,name,note}', '{integer,text}', '{id}', 3);
INSERT INTO xmlsluice.change_sets OVERRIDING SYSTEM VALUE VALUES (2, '6417dc9ecae4b0fba008', 'shop', 'public', 'tag', '{item_id,label,mine}', '{integer,text}', '{}', 4);
INSERT INTO xmlsluice.change_sets OVERRIDING SYSTEM VALUE VALUES (3, '8660ae2ba5f5ab1a96f5', 'shop', 'public', 'item', '{id,name,note}', '{integer,text}', '{id}', 3);
INSERT INTO xmlsluice.change_sets OVERRIDING SYSTEM VALUE VALUES (4, '8660ae2ba5f5ab1a96f5', 'shop', 'public', 'tag', '{item_id,label,mine}', '{integer,text}', '{}', 3);
INSERT INTO xmlsluice.change_sets OVERRIDING SYSTEM VALUE VALUES (5, '19dc3a7c3bb8805a3e7c', 'log', 'public', 'event', '{what,at,day,size,ok,raw,data,words}', '{text,timestamptz,date,"double precision",boolean,bytea,jsonb,text[]}', '{}', 4);
INSERT INTO xmlsluice.change_sets OVERRIDING SYSTEM VALUE VALUES (6, 'c777a62f506eb9da980f', 'log', 'public', 'event', '{what,at,day,size,ok,raw,data,words}', '{text,timestamptz,date,"double precision",boolean,bytea,jsonb,text[]}', '{}', 2);
INSERT INTO xmlsluice.change_sets OVERRIDING SYSTEM VALUE VALUES (8, 'e84eb7cb6c15c98f55a2', 'prices', 'public', 'price', '{sku,amount,id,shelf}', '{text,numeric}', '{sku}', 3);
INSERT INTO xmlsluice.change_sets OVERRIDING SYSTEM VALUE VALUES (10, 'b4a1805c7578654087c5', 'stock', 'public', 'bin', '{code,amount}', '{text,numeric}', '{code}', 10);
INSERT INTO xmlsluice.changed_rows VALUES (1, 1, '{3,pad,"my pad"}', NULL);
INSERT INTO xmlsluice.changed_rows VALUES (2, 2, '{2,black,NULL}', NULL);
INSERT INTO xmlsluice.changed_rows VALUES (2, 3, '{3,wide,30}', NULL);
INSERT INTO xmlsluice.changed_rows VALUES (1, 4, '{2,ink,"my ink"}', '{2,paint,"my ink"}');
INSERT INTO xmlsluice.changed_rows VALUES (1, 5, NULL, '{7,ruler,NULL}');
INSERT INTO xmlsluice.changed_rows VALUES (2, 6, NULL, '{2,red,NULL}');
INSERT INTO xmlsluice.changed_rows VALUES (2, 7, NULL, '{7,long,NULL}');
INSERT INTO xmlsluice.changed_rows VALUES (3, 1, '{4,glue,"my glue"}', NULL);
INSERT INTO xmlsluice.changed_rows VALUES (4, 2, '{1,blue,NULL}', NULL);
INSERT INTO xmlsluice.changed_rows VALUES (4, 3, '{4,sticky,40}', NULL);
INSERT INTO xmlsluice.changed_rows VALUES (3, 4, '{1,pen,NULL}', '{1,biro,NULL}');
INSERT INTO xmlsluice.changed_rows VALUES (3, 5, NULL, '{8,chalk,NULL}');
INSERT INTO xmlsluice.changed_rows VALUES (4, 6, NULL, '{1,green,NULL}');
INSERT INTO xmlsluice.changed_rows VALUES (5, 1, '{"a \"b\", {c}\\ é","2024-03-30 23:30:00.123456+00",2024-02-29,0.1,true,"\\x00ff","{\"n\": 1.50}","{\"x,y\",\"NULL\"}"}', NULL);
INSERT INTO xmlsluice.changed_rows VALUES (5, 2, '{twice,NULL,NULL,NULL,NULL,NULL,NULL,"{}"}', NULL);
INSERT INTO xmlsluice.changed_rows VALUES (5, 3, '{NULL,NULL,NULL,NULL,NULL,NULL,NULL,"{}"}', NULL);
INSERT INTO xmlsluice.changed_rows VALUES (5, 4, NULL, '{new,NULL,NULL,NULL,NULL,NULL,NULL,"{}"}');
INSERT INTO xmlsluice.changed_rows VALUES (6, 1, NULL, '{stays,NULL,NULL,NULL,NULL,NULL,NULL,"{}"}');
INSERT INTO xmlsluice.changed_rows VALUES (6, 2, NULL, '{more,NULL,NULL,NULL,NULL,NULL,NULL,"{}"}');
INSERT INTO xmlsluice.changed_rows VALUES (8, 1, '{jam,3.00,2,low}', NULL);
INSERT INTO xmlsluice.changed_rows VALUES (8, 2, '{tea,2.50,1,top}', '{tea,2.75,1,top}');
INSERT INTO xmlsluice.changed_rows VALUES (8, 3, NULL, '{cake,4.00,4,new}');
INSERT INTO xmlsluice.changed_rows VALUES (10, 1, '{Z,0}', NULL);
INSERT INTO xmlsluice.changed_rows VALUES (10, 2, NULL, '{A,1}');
INSERT INTO xmlsluice.changed_rows VALUES (10, 3, NULL, '{B,2}');
INSERT INTO xmlsluice.changed_rows VALUES (10, 4, NULL, '{C,3}');
INSERT INTO xmlsluice.changed_rows VALUES (10, 5, NULL, '{D,4}');
INSERT INTO xmlsluice.changed_rows VALUES (10, 6, NULL, '{E,5}');
INSERT INTO xmlsluice.changed_rows VALUES (10, 7, NULL, '{F,6}');
INSERT INTO xmlsluice.changed_rows VALUES (10, 8, NULL, '{G,7}');
INSERT INTO xmlsluice.changed_rows VALUES (10, 9, NULL, '{H,8}');
INSERT INTO xmlsluice.changed_rows VALUES (10, 10, NULL, '{I,9}');
INSERT INTO xmlsluice.hash_sets VALUES ('shop', 'load_2_hashed_keys', '07b38301132f288c', '3ac3f3b92453e6e663d155baf7df87e00a1f5b949d6b55e45d4d2e31eb7c7d26', '{"read": ["/shop/item/@id", "/shop/item/name", "/shop/item/tag"], "seen": [], "matched": ["item", "item.id", "item.name", "tag", "tag.item_id", "tag.label"], "visited": ["/shop/item"], "withText": []}');
INSERT INTO xmlsluice.hash_sets VALUES ('stock', 'load_15_hashed_keys', '8a77705784f4faac', 'a72ef1266a55ff6640cdde0b7fe1cb4844a12e5bdacf0f178509fd5114f7903c', '{"read": ["/stock/bin/@code", "/stock/bin/@amount"], "seen": [], "matched": ["bin", "bin.code", "bin.amount"], "visited": ["/stock/bin"], "withText": []}');
INSERT INTO xmlsluice.inferred_feeds VALUES ('books', '# Inferred from books.xml. Check the types against the supplier''s specification.
# Then rename what you like, delete what you do not need, and give each table its `key` and `indexes`.
name: books
files: books.xml
records: /books/book # each is loaded or rejected whole
tables:
  book: # 2 rows
    columns:
      id: { path: "@id", type: integer, leadingZeros: reject } # "1"
      title: title # "Emma"
      pages: { path: pages, type: integer, leadingZeros: reject } # "474"
    # key: [id] # if it is always unique, as it seems to be
');
INSERT INTO xmlsluice.load_10_0_town VALUES (1, 'Ayr');
INSERT INTO xmlsluice.load_10_0_town VALUES (2, 'Bath');
INSERT INTO xmlsluice.load_11_0_town VALUES (1, 'Ayr');
INSERT INTO xmlsluice.load_11_0_town VALUES (2, 'Bude');
INSERT INTO xmlsluice.load_11_0_town VALUES (3, 'Cork');
INSERT INTO xmlsluice.load_15_hashed_keys VALUES ('A', 64424509441, '\xa77a20e57b3eecbbb4e7a0709798014f');
INSERT INTO xmlsluice.load_15_hashed_keys VALUES ('B', 64424509442, '\xe9be8bba3d39737e3e71cd5cdb647851');
INSERT INTO xmlsluice.load_15_hashed_keys VALUES ('C', 64424509443, '\x2a0719c11e4dd9f00ab48e5fa7a610d8');
INSERT INTO xmlsluice.load_15_hashed_keys VALUES ('D', 64424509444, '\x71235d57ba76eb6455e440ef84a4ca07');
INSERT INTO xmlsluice.load_15_hashed_keys VALUES ('E', 64424509445, '\x20a5008f27fd4fc250b4a49d7ac084bb');
INSERT INTO xmlsluice.load_15_hashed_keys VALUES ('F', 64424509446, '\xcb2ab92b263f09c622c894555fd1abe9');
INSERT INTO xmlsluice.load_15_hashed_keys VALUES ('G', 64424509447, '\xbf511b0709d891b0f8f76708566a939e');
INSERT INTO xmlsluice.load_15_hashed_keys VALUES ('H', 64424509448, '\x52576e241d437bedb803d458af957317');
INSERT INTO xmlsluice.load_15_hashed_keys VALUES ('I', 64424509449, '\x87dc10c4878b6512842dab5bfa8bc325');
INSERT INTO xmlsluice.load_16_0_bin VALUES ('B', 2.50);
INSERT INTO xmlsluice.load_16_hashed_keys VALUES ('B', 68719476738, '\x4296b339531023d29433a487a0055a93');
INSERT INTO xmlsluice.load_16_seen_entries VALUES ('{[64424509441,64424509442)}');
INSERT INTO xmlsluice.load_2_hashed_keys VALUES (2, 8589934594, '\x369998b72fcd7554038515075a4962e5');
INSERT INTO xmlsluice.load_2_hashed_keys VALUES (5, 8589934596, '\x21b06ab9e050329d56c04a3af418edab');
INSERT INTO xmlsluice.load_2_hashed_keys VALUES (6, 8589934597, '\x67bdffda8370ba97c35196ce7b5cc693');
INSERT INTO xmlsluice.load_2_hashed_keys VALUES (7, 8589934599, '\xaa18c3e1f6f92c57ad1797a93946469f');
INSERT INTO xmlsluice.load_2_hashed_keys VALUES (1, 0, NULL);
INSERT INTO xmlsluice.load_2_hashed_keys VALUES (4, 0, NULL);
INSERT INTO xmlsluice.load_2_hashed_keys VALUES (8, 0, NULL);
INSERT INTO xmlsluice.load_4_0_item VALUES (2, 'quill', 1);
INSERT INTO xmlsluice.load_4_1_tag VALUES (2, 'white', 1);
INSERT INTO xmlsluice.load_4_merge_keys VALUES (2, 1);
INSERT INTO xmlsluice.load_4_merge_keys VALUES (7, 0);
INSERT INTO xmlsluice.loads OVERRIDING SYSTEM VALUE VALUES ('61c156044a8822557ea5', 1, 'shop', '07b38301132f288c', 'shop_full_1.xml', 's3://test-uploads/shop_full_1.xml', '9594039a25d6b0b58a4a4a7e83a2488c296003389af1fdf419d35c0b024c1034', 'replace', 1, '2020-01-01 00:00:00+00', false, false, 'published', NULL, '2026-12-24 08:43:29.526305+00', '2026-12-24 08:43:29.901023+00', 1, '{"ignore": [], "schema": "public", "tables": [{"key": ["id"], "name": "item", "rows": ".", "columns": [{"name": "id", "path": "@id", "type": "integer", "isArray": false, "required": true}, {"name": "name", "path": "name", "type": "text", "isArray": false, "required": false}], "indexes": [["name"]], "existing": false, "mergeKey": ["id"]}, {"key": [], "name": "tag", "rows": "tag", "columns": [{"name": "item_id", "path": "../@id", "type": "integer", "isArray": false, "required": true}, {"name": "label", "path": ".", "type": "text", "isArray": false, "required": false}], "indexes": [], "existing": false, "mergeKey": ["item_id"]}], "records": "/shop/item", "version": 2, "mergeKey": [{"name": "id", "path": "@id", "type": "integer", "isArray": false, "required": true}], "allowEmpty": false, "maxRejects": {"count": 1}, "namespaces": {}, "serialGaps": false, "hasRefreshes": true, "hasStyleSheet": false, "waitForOldSnapshots": true}', '{"bytes": 351, "mended": 0, "batches": 3, "records": 6, "repaired": {"bytes": 0, "entities": 0, "ampersands": 0}, "skeleton": ["/shop"], "warnings": [], "namespaces": []}', '1012', '{"loaded": 6, "mended": 0, "tables": [{"name": "item", "rows": 6, "added": 6, "changed": 0, "removed": 0}, {"name": "tag", "rows": 7, "added": 7, "changed": 0, "removed": 0}], "records": 6, "filtered": 0, "rejected": 0, "repaired": {"bytes": 0, "entities": 0, "ampersands": 0}, "unchanged": 0}', '{"copy": 0.315, "index": 0.006, "publish": 0.030}', '[]', NULL, 'published', false, 0, 'keep', false, NULL);
INSERT INTO xmlsluice.loads OVERRIDING SYSTEM VALUE VALUES ('6417dc9ecae4b0fba008', 2, 'shop', '07b38301132f288c', 'shop_full_2.xml', 's3://test-uploads/shop_full_2.xml', '0fe0ef7c4076ce4fea0bb114beb69d509d56174293ba503437e0676431a33158', 'replace', 2, '2020-01-02 00:00:00+00', false, false, 'published', NULL, '2026-12-24 08:43:30.065932+00', '2026-12-24 08:43:30.240847+00', 2, '{"ignore": [], "schema": "public", "tables": [{"key": ["id"], "name": "item", "rows": ".", "columns": [{"name": "id", "path": "@id", "type": "integer", "isArray": false, "required": true}, {"name": "name", "path": "name", "type": "text", "isArray": false, "required": false}], "indexes": [["name"]], "existing": false, "mergeKey": ["id"]}, {"key": [], "name": "tag", "rows": "tag", "columns": [{"name": "item_id", "path": "../@id", "type": "integer", "isArray": false, "required": true}, {"name": "label", "path": ".", "type": "text", "isArray": false, "required": false}], "indexes": [], "existing": false, "mergeKey": ["item_id"]}], "records": "/shop/item", "version": 2, "mergeKey": [{"name": "id", "path": "@id", "type": "integer", "isArray": false, "required": true}], "allowEmpty": false, "maxRejects": {"count": 1}, "namespaces": {}, "serialGaps": false, "hasRefreshes": true, "hasStyleSheet": false, "waitForOldSnapshots": true}', '{"bytes": 406, "mended": 0, "batches": 4, "records": 7, "repaired": {"bytes": 0, "entities": 0, "ampersands": 0}, "skeleton": ["/shop"], "warnings": [], "namespaces": []}', '1041', '{"loaded": 6, "mended": 0, "tables": [{"name": "item", "rows": 6, "added": 1, "changed": 1, "removed": 1}, {"name": "tag", "rows": 7, "added": 2, "changed": 0, "removed": 2}], "records": 7, "filtered": 0, "rejected": 1, "repaired": {"bytes": 0, "entities": 0, "ampersands": 0}, "unchanged": 0}', '{"copy": 0.113, "publish": 0.036}', '[]', '{"entities": [], "attributes": []}', 'published', false, 0, 'keep', false, NULL);
INSERT INTO xmlsluice.loads OVERRIDING SYSTEM VALUE VALUES ('c33bbdde8d70fd2ad646', 10, 'atlas', 'fe20732fac638745', 'atlas_1.xml', 's3://test-uploads/atlas_1.xml', 'f3e7eebf60529878f54eda40160141731dfc9c24448d9687957b8c14cb499dd8', 'replace', NULL, '2020-01-10 00:00:00+00', false, false, 'published', NULL, '2026-12-24 08:43:31.690354+00', '2026-12-24 08:43:31.759454+00', 9, '{"ignore": [], "schema": "atlas", "tables": [{"key": ["id"], "name": "town", "rows": ".", "columns": [{"name": "id", "path": "@id", "type": "integer", "isArray": false, "required": true}, {"name": "name", "path": "@name", "type": "text", "isArray": false, "required": false}], "indexes": [], "existing": false, "mergeKey": []}], "records": "/atlas/town", "version": 2, "mergeKey": [], "replaceBy": "swap", "allowEmpty": false, "maxRejects": {"count": 0}, "namespaces": {}, "serialGaps": false, "hasRefreshes": true, "hasStyleSheet": false, "waitForOldSnapshots": true}', '{"bytes": 66, "mended": 0, "batches": 1, "records": 2, "repaired": {"bytes": 0, "entities": 0, "ampersands": 0}, "skeleton": ["/atlas"], "warnings": [], "namespaces": []}', '1162', '{"loaded": 2, "mended": 0, "tables": [{"name": "town", "rows": 2, "added": 2, "changed": 0, "removed": 0}], "records": 2, "filtered": 0, "rejected": 0, "repaired": {"bytes": 0, "entities": 0, "ampersands": 0}, "unchanged": 0}', '{"copy": 0.039, "index": 0.004, "publish": 0.011}', '[]', NULL, 'published', false, 0, NULL, false, NULL);
INSERT INTO xmlsluice.loads OVERRIDING SYSTEM VALUE VALUES ('8660ae2ba5f5ab1a96f5', 3, 'shop', '07b38301132f288c', 'shop_change_3.xml', 's3://test-uploads/shop_change_3.xml', '9f9af5f42702c1dd4c4f9f927d0a024f9e717cf56abe0d65b9b939dc0386b52f', 'merge', 3, '2020-01-03 00:00:00+00', false, false, 'published', NULL, '2026-12-24 08:43:30.319889+00', '2026-12-24 08:43:30.483368+00', 3, '{"ignore": [], "schema": "public", "tables": [{"key": ["id"], "name": "item", "rows": ".", "columns": [{"name": "id", "path": "@id", "type": "integer", "isArray": false, "required": true}, {"name": "name", "path": "name", "type": "text", "isArray": false, "required": false}], "indexes": [["name"]], "existing": false, "mergeKey": ["id"]}, {"key": [], "name": "tag", "rows": "tag", "columns": [{"name": "item_id", "path": "../@id", "type": "integer", "isArray": false, "required": true}, {"name": "label", "path": ".", "type": "text", "isArray": false, "required": false}], "indexes": [], "existing": false, "mergeKey": ["item_id"]}], "records": "/shop/item", "version": 2, "mergeKey": [{"name": "id", "path": "@id", "type": "integer", "isArray": false, "required": true}], "allowEmpty": false, "maxRejects": {"count": 1}, "namespaces": {}, "serialGaps": false, "hasRefreshes": true, "hasStyleSheet": false, "waitForOldSnapshots": true}', '{"bytes": 131, "mended": 0, "batches": 2, "records": 3, "repaired": {"bytes": 0, "entities": 0, "ampersands": 0}, "skeleton": ["/shop"], "warnings": [], "namespaces": []}', '1062', '{"loaded": 3, "mended": 0, "tables": [{"name": "item", "rows": 2, "added": 1, "changed": 1, "removed": 1}, {"name": "tag", "rows": 1, "added": 1, "changed": 0, "removed": 2}], "records": 3, "filtered": 0, "rejected": 0, "repaired": {"bytes": 0, "entities": 0, "ampersands": 0}, "unchanged": 0}', '{"copy": 0.081, "publish": 0.048}', '[]', NULL, 'published', false, 0, NULL, false, NULL);
INSERT INTO xmlsluice.loads OVERRIDING SYSTEM VALUE VALUES ('33cf99415a94b2fbfa5e', 4, 'shop', '07b38301132f288c', 'shop_change_5.xml', 's3://test-uploads/shop_change_5.xml', '9848efc489904fe1832bd1dac4088924652801249e7ded3225876a3c2c28c6a5', 'merge', 5, '2020-01-04 00:00:00+00', false, false, 'waiting', 'It waits for the file with serial 4. Load that one, or a newer full file. To load it all the same, use --force.', '2026-12-24 08:43:30.566489+00', NULL, NULL, '{"ignore": [], "schema": "public", "tables": [{"key": ["id"], "name": "item", "rows": ".", "columns": [{"name": "id", "path": "@id", "type": "integer", "isArray": false, "required": true}, {"name": "name", "path": "name", "type": "text", "isArray": false, "required": false}], "indexes": [["name"]], "existing": false, "mergeKey": ["id"]}, {"key": [], "name": "tag", "rows": "tag", "columns": [{"name": "item_id", "path": "../@id", "type": "integer", "isArray": false, "required": true}, {"name": "label", "path": ".", "type": "text", "isArray": false, "required": false}], "indexes": [], "existing": false, "mergeKey": ["item_id"]}], "records": "/shop/item", "version": 2, "mergeKey": [{"name": "id", "path": "@id", "type": "integer", "isArray": false, "required": true}], "allowEmpty": false, "maxRejects": {"count": 1}, "namespaces": {}, "serialGaps": false, "hasRefreshes": true, "hasStyleSheet": false, "waitForOldSnapshots": true}', '{"bytes": 93, "mended": 0, "batches": 1, "records": 2, "repaired": {"bytes": 0, "entities": 0, "ampersands": 0}, "skeleton": ["/shop"], "warnings": [], "namespaces": []}', '1079', '{"loaded": 2, "mended": 0, "tables": [{"name": "item", "rows": 1}, {"name": "tag", "rows": 1}], "records": 2, "filtered": 0, "rejected": 0, "repaired": {"bytes": 0, "entities": 0, "ampersands": 0}, "unchanged": 0}', '{"copy": 0.062}', '[]', NULL, 'waiting', false, 0, NULL, false, NULL);
INSERT INTO xmlsluice.loads OVERRIDING SYSTEM VALUE VALUES ('7343c8ec0dd9c3749d33', 5, 'log', '353f0b6ed4df5f66', 'log_1.xml', 's3://test-uploads/log_1.xml', '13389d28d312a817ea5c4fb3300d9afecc22f1b8b4ddd1df4dff25bc65e7508a', 'replace', NULL, '2020-01-05 00:00:00+00', false, false, 'published', NULL, '2026-12-24 08:43:30.731661+00', '2026-12-24 08:43:30.863651+00', 4, '{"ignore": [], "schema": "public", "tables": [{"key": [], "name": "event", "rows": ".", "columns": [{"name": "what", "path": "@what", "type": "text", "isArray": false, "required": false}, {"name": "at", "path": "@at", "type": "timestamptz", "isArray": false, "required": false}, {"name": "day", "path": "@day", "type": "date", "isArray": false, "required": false}, {"name": "size", "path": "@size", "type": "double precision", "isArray": false, "required": false}, {"name": "ok", "path": "@ok", "type": "boolean", "isArray": false, "required": false}, {"name": "raw", "path": "@raw", "type": "bytea", "isArray": false, "required": false}, {"name": "data", "path": "data", "type": "jsonb", "isArray": false, "required": false}, {"name": "words", "path": "word", "type": "text", "isArray": true, "required": false}], "indexes": [], "existing": false, "mergeKey": []}], "records": "/log/event", "version": 2, "mergeKey": [], "allowEmpty": false, "maxRejects": {"count": 0}, "namespaces": {}, "serialGaps": false, "hasRefreshes": true, "hasStyleSheet": false, "waitForOldSnapshots": true}', '{"bytes": 273, "mended": 0, "batches": 3, "records": 5, "repaired": {"bytes": 0, "entities": 0, "ampersands": 0}, "skeleton": ["/log"], "warnings": [], "namespaces": []}', '1094', '{"loaded": 5, "mended": 0, "tables": [{"name": "event", "rows": 5, "added": 5, "changed": 0, "removed": 0}], "records": 5, "filtered": 0, "rejected": 0, "repaired": {"bytes": 0, "entities": 0, "ampersands": 0}, "unchanged": 0}', '{"copy": 0.093, "index": 0.003, "publish": 0.018}', '[]', NULL, 'published', false, 0, NULL, false, NULL);
INSERT INTO xmlsluice.loads OVERRIDING SYSTEM VALUE VALUES ('19dc3a7c3bb8805a3e7c', 6, 'log', '353f0b6ed4df5f66', 'log_2.xml', 's3://test-uploads/log_2.xml', '871d5ff448fe25decebfc93ef90c7149463e10b2809ab49289145cf93a5f3fff', 'replace', NULL, '2020-01-06 00:00:00+00', false, false, 'published', NULL, '2026-12-24 08:43:30.934355+00', '2026-12-24 08:43:31.027181+00', 5, '{"ignore": [], "schema": "public", "tables": [{"key": [], "name": "event", "rows": ".", "columns": [{"name": "what", "path": "@what", "type": "text", "isArray": false, "required": false}, {"name": "at", "path": "@at", "type": "timestamptz", "isArray": false, "required": false}, {"name": "day", "path": "@day", "type": "date", "isArray": false, "required": false}, {"name": "size", "path": "@size", "type": "double precision", "isArray": false, "required": false}, {"name": "ok", "path": "@ok", "type": "boolean", "isArray": false, "required": false}, {"name": "raw", "path": "@raw", "type": "bytea", "isArray": false, "required": false}, {"name": "data", "path": "data", "type": "jsonb", "isArray": false, "required": false}, {"name": "words", "path": "word", "type": "text", "isArray": true, "required": false}], "indexes": [], "existing": false, "mergeKey": []}], "records": "/log/event", "version": 2, "mergeKey": [], "allowEmpty": false, "maxRejects": {"count": 0}, "namespaces": {}, "serialGaps": false, "hasRefreshes": true, "hasStyleSheet": false, "waitForOldSnapshots": true}', '{"bytes": 72, "mended": 0, "batches": 1, "records": 3, "repaired": {"bytes": 0, "entities": 0, "ampersands": 0}, "skeleton": ["/log"], "warnings": [], "namespaces": []}', '1106', '{"loaded": 3, "mended": 0, "tables": [{"name": "event", "rows": 3, "added": 1, "changed": 0, "removed": 3}], "records": 3, "filtered": 0, "rejected": 0, "repaired": {"bytes": 0, "entities": 0, "ampersands": 0}, "unchanged": 0}', '{"copy": 0.050, "publish": 0.019}', '["The column event.at matched nothing in the whole file. Check its path, @at.", "The column event.day matched nothing in the whole file. Check its path, @day.", "The column event.size matched nothing in the whole file. Check its path, @size.", "The column event.ok matched nothing in the whole file. Check its path, @ok.", "The column event.raw matched nothing in the whole file. Check its path, @raw.", "The column event.data matched nothing in the whole file. Check its path, data.", "The column event.words matched nothing in the whole file. Check its path, word."]', NULL, 'published', false, 0, NULL, false, NULL);
INSERT INTO xmlsluice.loads OVERRIDING SYSTEM VALUE VALUES ('c777a62f506eb9da980f', 7, 'log', '353f0b6ed4df5f66', 'log_more.xml', 's3://test-uploads/log_more.xml', '5ae3e0f2a5c533ef0b842043fe9707f7fbcdbc54997c80ed2444a03e931f1ee3', 'append', NULL, '2020-01-07 00:00:00+00', false, false, 'published', NULL, '2026-12-24 08:43:31.082605+00', '2026-12-24 08:43:31.18408+00', 6, '{"ignore": [], "schema": "public", "tables": [{"key": [], "name": "event", "rows": ".", "columns": [{"name": "what", "path": "@what", "type": "text", "isArray": false, "required": false}, {"name": "at", "path": "@at", "type": "timestamptz", "isArray": false, "required": false}, {"name": "day", "path": "@day", "type": "date", "isArray": false, "required": false}, {"name": "size", "path": "@size", "type": "double precision", "isArray": false, "required": false}, {"name": "ok", "path": "@ok", "type": "boolean", "isArray": false, "required": false}, {"name": "raw", "path": "@raw", "type": "bytea", "isArray": false, "required": false}, {"name": "data", "path": "data", "type": "jsonb", "isArray": false, "required": false}, {"name": "words", "path": "word", "type": "text", "isArray": true, "required": false}], "indexes": [], "existing": false, "mergeKey": []}], "records": "/log/event", "version": 2, "mergeKey": [], "allowEmpty": false, "maxRejects": {"count": 0}, "namespaces": {}, "serialGaps": false, "hasRefreshes": true, "hasStyleSheet": false, "waitForOldSnapshots": true}', '{"bytes": 52, "mended": 0, "batches": 1, "records": 2, "repaired": {"bytes": 0, "entities": 0, "ampersands": 0}, "skeleton": ["/log"], "warnings": [], "namespaces": []}', '1118', '{"loaded": 2, "mended": 0, "tables": [{"name": "event", "rows": 2, "added": 2, "changed": 0, "removed": 0}], "records": 2, "filtered": 0, "rejected": 0, "repaired": {"bytes": 0, "entities": 0, "ampersands": 0}, "unchanged": 0}', '{"copy": 0.056, "publish": 0.020}', '["The column event.at matched nothing in the whole file. Check its path, @at.", "The column event.day matched nothing in the whole file. Check its path, @day.", "The column event.size matched nothing in the whole file. Check its path, @size.", "The column event.ok matched nothing in the whole file. Check its path, @ok.", "The column event.raw matched nothing in the whole file. Check its path, @raw.", "The column event.data matched nothing in the whole file. Check its path, data.", "The column event.words matched nothing in the whole file. Check its path, word."]', NULL, 'published', false, 0, NULL, false, NULL);
INSERT INTO xmlsluice.loads OVERRIDING SYSTEM VALUE VALUES ('e13f8d1029b635447f1f', 8, 'prices', 'd2f165c13fc11c99', 'prices_1.xml', 's3://test-uploads/prices_1.xml', '5491f2e267ab0d94cc91078a29a76afa0a60aa589980ae1201146d67ecb314ab', 'replace', NULL, '2020-01-08 00:00:00+00', false, false, 'published', NULL, '2026-12-24 08:43:31.333412+00', '2026-12-24 08:43:31.443487+00', 7, '{"ignore": [], "schema": "public", "tables": [{"key": [], "name": "price", "rows": ".", "columns": [{"name": "sku", "path": "@sku", "type": "text", "isArray": false, "required": false}, {"name": "amount", "path": "@amount", "type": "numeric", "isArray": false, "required": false}], "indexes": [], "existing": true, "mergeKey": []}], "records": "/prices/price", "version": 2, "mergeKey": [], "allowEmpty": false, "maxRejects": {"count": 0}, "namespaces": {}, "serialGaps": false, "hasRefreshes": true, "hasStyleSheet": false, "waitForOldSnapshots": true}', '{"bytes": 109, "mended": 0, "batches": 2, "records": 3, "repaired": {"bytes": 0, "entities": 0, "ampersands": 0}, "skeleton": ["/prices"], "warnings": [], "namespaces": []}', '1135', '{"loaded": 3, "mended": 0, "tables": [{"name": "price", "rows": 3, "added": 1, "changed": 2, "removed": 0}], "records": 3, "filtered": 0, "rejected": 0, "repaired": {"bytes": 0, "entities": 0, "ampersands": 0}, "unchanged": 0}', '{"copy": 0.075, "publish": 0.016}', '[]', NULL, 'published', false, 0, NULL, false, NULL);
INSERT INTO xmlsluice.loads OVERRIDING SYSTEM VALUE VALUES ('e84eb7cb6c15c98f55a2', 9, 'prices', 'd2f165c13fc11c99', 'prices_2.xml', 's3://test-uploads/prices_2.xml', 'd5530384afbef187c724f45e8ad89b8fa21f74b23c2b8257e9f1be5eb2405cd3', 'replace', NULL, '2020-01-09 00:00:00+00', false, false, 'published', NULL, '2026-12-24 08:43:31.517651+00', '2026-12-24 08:43:31.631432+00', 8, '{"ignore": [], "schema": "public", "tables": [{"key": [], "name": "price", "rows": ".", "columns": [{"name": "sku", "path": "@sku", "type": "text", "isArray": false, "required": false}, {"name": "amount", "path": "@amount", "type": "numeric", "isArray": false, "required": false}], "indexes": [], "existing": true, "mergeKey": []}], "records": "/prices/price", "version": 2, "mergeKey": [], "allowEmpty": false, "maxRejects": {"count": 0}, "namespaces": {}, "serialGaps": false, "hasRefreshes": true, "hasStyleSheet": false, "waitForOldSnapshots": true}', '{"bytes": 111, "mended": 0, "batches": 2, "records": 3, "repaired": {"bytes": 0, "entities": 0, "ampersands": 0}, "skeleton": ["/prices"], "warnings": [], "namespaces": []}', '1150', '{"loaded": 3, "mended": 0, "tables": [{"name": "price", "rows": 3, "added": 1, "changed": 1, "removed": 1}], "records": 3, "filtered": 0, "rejected": 0, "repaired": {"bytes": 0, "entities": 0, "ampersands": 0}, "unchanged": 0}', '{"copy": 0.072, "publish": 0.023}', '[]', NULL, 'published', false, 0, NULL, false, NULL);
INSERT INTO xmlsluice.loads OVERRIDING SYSTEM VALUE VALUES ('7561b7789c280ab1104b', 11, 'atlas', 'fe20732fac638745', 'atlas_2.xml', 's3://test-uploads/atlas_2.xml', '10c2a1391c3db7659232339907e0d8c6ea32f03dbb2c8683252102e5973a9eba', 'replace', NULL, '2020-01-11 00:00:00+00', false, false, 'published', NULL, '2026-12-24 08:43:31.820042+00', '2026-12-24 08:43:31.931676+00', 10, '{"ignore": [], "schema": "atlas", "tables": [{"key": ["id"], "name": "town", "rows": ".", "columns": [{"name": "id", "path": "@id", "type": "integer", "isArray": false, "required": true}, {"name": "name", "path": "@name", "type": "text", "isArray": false, "required": false}], "indexes": [], "existing": false, "mergeKey": []}], "records": "/atlas/town", "version": 2, "mergeKey": [], "replaceBy": "swap", "allowEmpty": false, "maxRejects": {"count": 0}, "namespaces": {}, "serialGaps": false, "hasRefreshes": true, "hasStyleSheet": false, "waitForOldSnapshots": true}', '{"bytes": 92, "mended": 0, "batches": 1, "records": 3, "repaired": {"bytes": 0, "entities": 0, "ampersands": 0}, "skeleton": ["/atlas"], "warnings": [], "namespaces": []}', '1177', '{"loaded": 3, "mended": 0, "tables": [{"name": "town", "rows": 3, "added": 3, "changed": 0, "removed": 2}], "records": 3, "filtered": 0, "rejected": 0, "repaired": {"bytes": 0, "entities": 0, "ampersands": 0}, "unchanged": 0}', '{"copy": 0.047, "index": 0.01, "publish": 0.030}', '[]', NULL, 'published', false, 0, NULL, false, NULL);
INSERT INTO xmlsluice.loads OVERRIDING SYSTEM VALUE VALUES ('231f58af2a4c35c1f1c2', 12, 'books', 'b426705fd114692c', 'books.xml', '/tmp/pin/books.xml', '0fae6a83d9eb7b7a7a45fc8862de15f2ed792dc129727dcaed611f542cc5a92c', 'replace', NULL, '2026-12-24 08:43:32.397+00', false, true, 'published', NULL, '2026-12-24 08:43:32.417239+00', '2026-12-24 08:43:32.485838+00', 11, '{"ignore": [], "schema": "public", "tables": [{"key": [], "name": "book", "rows": ".", "columns": [{"name": "id", "path": "@id", "type": "integer", "isArray": false, "required": false}, {"name": "title", "path": "title", "type": "text", "isArray": false, "required": false}, {"name": "pages", "path": "pages", "type": "integer", "isArray": false, "required": false}], "indexes": [], "existing": false, "mergeKey": []}], "records": "/books/book", "version": 2, "mergeKey": [], "allowEmpty": false, "maxRejects": {"count": 0}, "namespaces": {}, "serialGaps": false, "hasRefreshes": true, "hasStyleSheet": false, "waitForOldSnapshots": true}', '{"bytes": 128, "mended": 0, "batches": 1, "records": 2, "repaired": {"bytes": 0, "entities": 0, "ampersands": 0}, "skeleton": ["/books"], "warnings": [], "namespaces": []}', '1192', '{"loaded": 2, "mended": 0, "tables": [{"name": "book", "rows": 2, "added": 2, "changed": 0, "removed": 0}], "records": 2, "filtered": 0, "rejected": 0, "repaired": {"bytes": 0, "entities": 0, "ampersands": 0}, "unchanged": 0}', '{"copy": 0.036, "index": 0.002, "publish": 0.017}', '[]', NULL, NULL, false, 0, NULL, false, NULL);
INSERT INTO xmlsluice.loads OVERRIDING SYSTEM VALUE VALUES ('dc13b0e4f432d6a87f63', 13, 'stock', '8a77705784f4faac', 'stock_bad.xml', 's3://test-uploads/stock_bad.xml', 'ef1a001a4c2d0a5a6303b731932738f63b24cf6319bd93eede97840987243148', 'replace', NULL, '2020-01-12 00:00:00+00', false, false, 'published', NULL, '2026-12-24 08:43:32.571467+00', '2026-12-24 08:43:32.660644+00', 12, '{"ignore": [], "schema": "public", "tables": [{"key": ["code"], "name": "bin", "rows": ".", "columns": [{"name": "code", "path": "@code", "type": "text", "isArray": false, "required": true}, {"name": "amount", "path": "@amount", "type": "numeric", "isArray": false, "required": false}], "indexes": [], "existing": false, "mergeKey": ["code"]}], "records": "/stock/bin", "version": 2, "mergeKey": [{"name": "code", "path": "@code", "type": "text", "isArray": false, "required": true}], "allowEmpty": false, "maxRejects": {"count": 0}, "namespaces": {}, "serialGaps": false, "hasRefreshes": true, "hasStyleSheet": false, "waitForOldSnapshots": true}', '{"bytes": 44, "mended": 0, "batches": 1, "records": 1, "repaired": {"bytes": 0, "entities": 0, "ampersands": 0}, "skeleton": ["/stock"], "warnings": [], "namespaces": []}', '1204', '{"loaded": 1, "mended": 0, "tables": [{"name": "bin", "rows": 1, "added": 1, "changed": 0, "removed": 0}], "records": 1, "filtered": 0, "rejected": 0, "repaired": {"bytes": 0, "entities": 0, "ampersands": 0}, "unchanged": 0}', '{"copy": 0.050, "index": 0.004, "publish": 0.015}', '[]', NULL, 'published', false, 0, 'keep', false, NULL);
INSERT INTO xmlsluice.loads OVERRIDING SYSTEM VALUE VALUES ('a282c7c4fdd184d0734f', 14, 'stock', '8a77705784f4faac', 'stock_worse.xml', 's3://test-uploads/stock_worse.xml', 'd3228a9de66fa15742379d29f5aa5418db39b1af3e01119152202c3378f0a802', 'replace', NULL, '2020-01-13 00:00:00+00', false, false, 'rolled_back', NULL, '2026-12-24 08:43:32.729937+00', '2026-12-24 08:43:32.829552+00', 13, '{"ignore": [], "schema": "public", "tables": [{"key": ["code"], "name": "bin", "rows": ".", "columns": [{"name": "code", "path": "@code", "type": "text", "isArray": false, "required": true}, {"name": "amount", "path": "@amount", "type": "numeric", "isArray": false, "required": false}], "indexes": [], "existing": false, "mergeKey": ["code"]}], "records": "/stock/bin", "version": 2, "mergeKey": [{"name": "code", "path": "@code", "type": "text", "isArray": false, "required": true}], "allowEmpty": false, "maxRejects": {"count": 0}, "namespaces": {}, "serialGaps": false, "hasRefreshes": true, "hasStyleSheet": false, "waitForOldSnapshots": true}', '{"bytes": 44, "mended": 0, "batches": 1, "records": 1, "repaired": {"bytes": 0, "entities": 0, "ampersands": 0}, "skeleton": ["/stock"], "warnings": [], "namespaces": []}', '1218', '{"loaded": 1, "mended": 0, "tables": [{"name": "bin", "rows": 1, "added": 1, "changed": 0, "removed": 1}], "records": 1, "filtered": 0, "rejected": 0, "repaired": {"bytes": 0, "entities": 0, "ampersands": 0}, "unchanged": 0}', '{"copy": 0.056, "publish": 0.022}', '[]', NULL, 'rolled_back', false, 0, 'keep', false, NULL);
INSERT INTO xmlsluice.loads OVERRIDING SYSTEM VALUE VALUES ('b4a1805c7578654087c5', 15, 'stock', '8a77705784f4faac', 'stock_1.xml', 's3://test-uploads/stock_1.xml', '437413fafdc7a91df57ae019b59318a645e19139e9762c4ab602728af9985d5c', 'replace', NULL, '2020-01-14 00:00:00+00', false, false, 'published', NULL, '2026-12-24 08:43:33.414257+00', '2026-12-24 08:43:33.560127+00', 14, '{"ignore": [], "schema": "public", "tables": [{"key": ["code"], "name": "bin", "rows": ".", "columns": [{"name": "code", "path": "@code", "type": "text", "isArray": false, "required": true}, {"name": "amount", "path": "@amount", "type": "numeric", "isArray": false, "required": false}], "indexes": [], "existing": false, "mergeKey": ["code"]}], "records": "/stock/bin", "version": 2, "mergeKey": [{"name": "code", "path": "@code", "type": "text", "isArray": false, "required": true}], "allowEmpty": false, "maxRejects": {"count": 0}, "namespaces": {}, "serialGaps": false, "hasRefreshes": true, "hasStyleSheet": false, "waitForOldSnapshots": true}', '{"bytes": 260, "mended": 0, "batches": 3, "records": 9, "repaired": {"bytes": 0, "entities": 0, "ampersands": 0}, "skeleton": ["/stock"], "warnings": [], "namespaces": []}', '1239', '{"loaded": 9, "mended": 0, "tables": [{"name": "bin", "rows": 9, "added": 9, "changed": 0, "removed": 1}], "records": 9, "filtered": 0, "rejected": 0, "repaired": {"bytes": 0, "entities": 0, "ampersands": 0}, "unchanged": 0}', '{"copy": 0.099, "publish": 0.026}', '[]', NULL, 'published', false, 0, 'keep', false, NULL);
INSERT INTO xmlsluice.loads OVERRIDING SYSTEM VALUE VALUES ('30728b9d7ad758bfe5e1', 16, 'stock', '8a77705784f4faac', 'stock_2.xml', 's3://test-uploads/stock_2.xml', 'ebc543e860a7cdcf23233da9657cb75a017b248ec09f8af09ac29ef80cb414ae', 'replace', NULL, '2020-01-15 00:00:00+00', false, false, 'loading', NULL, '2026-12-24 08:43:34.382484+00', NULL, NULL, '{"ignore": [], "schema": "public", "tables": [{"key": ["code"], "name": "bin", "rows": ".", "columns": [{"name": "code", "path": "@code", "type": "text", "isArray": false, "required": true}, {"name": "amount", "path": "@amount", "type": "numeric", "isArray": false, "required": false}], "indexes": [], "existing": false, "mergeKey": ["code"]}], "records": "/stock/bin", "version": 2, "mergeKey": [{"name": "code", "path": "@code", "type": "text", "isArray": false, "required": true}], "allowEmpty": false, "maxRejects": {"count": 0}, "namespaces": {}, "serialGaps": false, "hasRefreshes": true, "hasStyleSheet": false, "waitForOldSnapshots": true}', NULL, NULL, NULL, '{}', '[]', NULL, NULL, false, 0, 'skip', false, NULL);
INSERT INTO xmlsluice.migrations VALUES (1, '2026-12-24 08:43:29.496486+00');
INSERT INTO xmlsluice.migrations VALUES (2, '2026-12-24 08:43:29.496486+00');
INSERT INTO xmlsluice.migrations VALUES (3, '2026-12-24 08:43:29.496486+00');
INSERT INTO xmlsluice.migrations VALUES (4, '2026-12-24 08:43:29.496486+00');
INSERT INTO xmlsluice.migrations VALUES (5, '2026-12-24 08:43:29.496486+00');
INSERT INTO xmlsluice.rejects VALUES ('6417dc9ecae4b0fba008', 6, NULL, 7, 7, 'item.id', '"x9" is not a whole number, as integer needs.', '<item id="x9"><name>nib</name><tag>gold</tag></item>', '<shop>');
INSERT INTO xmlsluice.rollbacks VALUES ('de7d9d17-5977-4e9e-9c7c-d50c2809804f', 'stock', '2026-12-24 08:43:32.870829+00', '{"feed": "stock", "tables": [{"name": "bin", "rows": 1}], "undone": ["stock_worse.xml"], "restored": "stock_bad.xml"}');
INSERT INTO xmlsluice.tables VALUES ('public', 'item', 'shop', NULL, 6, '{"PRIMARY KEY (id)","USING btree (name)"}', '6417dc9ecae4b0fba008', NULL, 6, 'public.item', false, '[{"name": "id", "type": "integer", "required": true, "collation": null}, {"name": "name", "type": "text", "required": false, "collation": null}]');
INSERT INTO xmlsluice.tables VALUES ('public', 'tag', 'shop', NULL, 6, '{"USING btree (item_id)"}', '6417dc9ecae4b0fba008', NULL, 7, 'public.tag', false, '[{"name": "item_id", "type": "integer", "required": true, "collation": null}, {"name": "label", "type": "text", "required": false, "collation": null}]');
INSERT INTO xmlsluice.tables VALUES ('public', 'event', 'log', NULL, 5, '{}', '19dc3a7c3bb8805a3e7c', NULL, 5, 'public.event', false, '[{"name": "what", "type": "text", "required": false, "collation": null}, {"name": "at", "type": "timestamptz", "required": false, "collation": null}, {"name": "day", "type": "date", "required": false, "collation": null}, {"name": "size", "type": "double precision", "required": false, "collation": null}, {"name": "ok", "type": "boolean", "required": false, "collation": null}, {"name": "raw", "type": "bytea", "required": false, "collation": null}, {"name": "data", "type": "jsonb", "required": false, "collation": null}, {"name": "words", "type": "text[]", "required": false, "collation": null}]');
INSERT INTO xmlsluice.tables VALUES ('public', 'price', 'prices', NULL, 3, '{}', 'e84eb7cb6c15c98f55a2', NULL, 3, 'public.price', true, '[{"name": "sku", "type": "text", "required": false, "collation": null}, {"name": "amount", "type": "numeric", "required": false, "collation": null}]');
INSERT INTO xmlsluice.tables VALUES ('atlas', 'town', 'atlas', 'load_11_0_town', 3, '{"PRIMARY KEY (id)"}', '7561b7789c280ab1104b', 'load_10_0_town', 2, 'atlas.town', false, '[{"name": "id", "type": "integer", "required": true, "collation": null}, {"name": "name", "type": "text", "required": false, "collation": null}]');
INSERT INTO xmlsluice.tables VALUES ('public', 'book', 'books', NULL, 2, '{}', '231f58af2a4c35c1f1c2', NULL, NULL, 'public.book', false, '[{"name": "id", "type": "integer", "required": false, "collation": null}, {"name": "title", "type": "text", "required": false, "collation": null}, {"name": "pages", "type": "integer", "required": false, "collation": null}]');
INSERT INTO xmlsluice.tables VALUES ('public', 'bin', 'stock', NULL, 9, '{"PRIMARY KEY (code)"}', 'b4a1805c7578654087c5', NULL, 1, 'public.bin', false, '[{"name": "code", "type": "text", "required": true, "collation": null}, {"name": "amount", "type": "numeric", "required": false, "collation": null}]');
SELECT pg_catalog.setval('public.price_id_seq', 4, true);
SELECT pg_catalog.setval('xmlsluice.change_sets_id_seq', 10, true);
SELECT pg_catalog.setval('xmlsluice.loads_number_seq', 16, true);
SELECT pg_catalog.setval('xmlsluice.publications', 14, true);
ALTER TABLE ONLY atlas.town
    ADD CONSTRAINT town_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.bin
    ADD CONSTRAINT bin_pkey PRIMARY KEY (code);
ALTER TABLE ONLY public.item
    ADD CONSTRAINT item_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.price
    ADD CONSTRAINT price_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.price
    ADD CONSTRAINT price_sku_key UNIQUE (sku);
ALTER TABLE ONLY xmlsluice.batches
    ADD CONSTRAINT batches_pkey PRIMARY KEY (load, number);
ALTER TABLE ONLY xmlsluice.change_sets
    ADD CONSTRAINT change_sets_pkey PRIMARY KEY (id);
ALTER TABLE ONLY xmlsluice.changed_rows
    ADD CONSTRAINT changed_rows_pkey PRIMARY KEY (change_set, number);
ALTER TABLE ONLY xmlsluice.hash_sets
    ADD CONSTRAINT hash_sets_pkey PRIMARY KEY (feed);
ALTER TABLE ONLY xmlsluice.inferred_feeds
    ADD CONSTRAINT inferred_feeds_pkey PRIMARY KEY (feed);
ALTER TABLE ONLY xmlsluice.load_10_0_town
    ADD CONSTRAINT load_10_0_town_pkey PRIMARY KEY (id);
ALTER TABLE ONLY xmlsluice.load_11_0_town
    ADD CONSTRAINT load_11_0_town_pkey PRIMARY KEY (id);
ALTER TABLE ONLY xmlsluice.loads
    ADD CONSTRAINT loads_number_key UNIQUE (number);
ALTER TABLE ONLY xmlsluice.loads
    ADD CONSTRAINT loads_pkey PRIMARY KEY (id);
ALTER TABLE ONLY xmlsluice.loads
    ADD CONSTRAINT loads_publication_key UNIQUE (publication);
ALTER TABLE ONLY xmlsluice.migrations
    ADD CONSTRAINT migrations_pkey PRIMARY KEY (version);
ALTER TABLE ONLY xmlsluice.rejects
    ADD CONSTRAINT rejects_pkey PRIMARY KEY (load, record);
ALTER TABLE ONLY xmlsluice.rollbacks
    ADD CONSTRAINT rollbacks_pkey PRIMARY KEY (request);
ALTER TABLE ONLY xmlsluice.tables
    ADD CONSTRAINT tables_pkey PRIMARY KEY (schema, name);
CREATE INDEX item_name_idx ON public.item USING btree (name);
CREATE INDEX tag_item_id_idx ON public.tag USING btree (item_id);
CREATE INDEX change_sets_feed_id_idx ON xmlsluice.change_sets USING btree (feed, id);
CREATE INDEX load_15_hashed_keys_hash ON xmlsluice.load_15_hashed_keys USING btree (xmlsluice_hash);
CREATE INDEX load_15_hashed_keys_number ON xmlsluice.load_15_hashed_keys USING btree (xmlsluice_record);
CREATE INDEX load_2_hashed_keys_hash ON xmlsluice.load_2_hashed_keys USING btree (xmlsluice_hash);
CREATE INDEX load_2_hashed_keys_number ON xmlsluice.load_2_hashed_keys USING btree (xmlsluice_record);
CREATE INDEX loads_feed_idx ON xmlsluice.loads USING btree (feed) WHERE (state = ANY (ARRAY['loading'::text, 'publishing'::text, 'waiting'::text]));
CREATE INDEX loads_feed_publication_idx ON xmlsluice.loads USING btree (feed, publication) WHERE (state = 'published'::text);
CREATE INDEX loads_number_idx ON xmlsluice.loads USING btree (number) WHERE (reported IS DISTINCT FROM state);
ALTER INDEX atlas.town_pkey ATTACH PARTITION xmlsluice.load_11_0_town_pkey;
CREATE TRIGGER xmlsluice_edits AFTER INSERT OR DELETE OR UPDATE OR TRUNCATE ON public.bin FOR EACH STATEMENT EXECUTE FUNCTION xmlsluice.note_edit();
ALTER TABLE public.bin ENABLE ALWAYS TRIGGER xmlsluice_edits;
CREATE TRIGGER xmlsluice_edits AFTER INSERT OR DELETE OR UPDATE OR TRUNCATE ON public.item FOR EACH STATEMENT EXECUTE FUNCTION xmlsluice.note_edit();
ALTER TABLE public.item ENABLE ALWAYS TRIGGER xmlsluice_edits;
CREATE TRIGGER xmlsluice_edits AFTER INSERT OR DELETE OR UPDATE OR TRUNCATE ON public.tag FOR EACH STATEMENT EXECUTE FUNCTION xmlsluice.note_edit();
ALTER TABLE public.tag ENABLE ALWAYS TRIGGER xmlsluice_edits;
ALTER TABLE ONLY xmlsluice.batches
    ADD CONSTRAINT batches_load_fkey FOREIGN KEY (load) REFERENCES xmlsluice.loads(id) ON DELETE CASCADE;
ALTER TABLE ONLY xmlsluice.change_sets
    ADD CONSTRAINT change_sets_load_fkey FOREIGN KEY (load) REFERENCES xmlsluice.loads(id) ON DELETE CASCADE;
ALTER TABLE ONLY xmlsluice.rejects
    ADD CONSTRAINT rejects_load_fkey FOREIGN KEY (load) REFERENCES xmlsluice.loads(id) ON DELETE CASCADE;
