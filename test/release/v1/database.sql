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
CREATE SCHEMA xmlsluice;
SET default_tablespace = '';
CREATE TABLE public.bin (
    code text,
    amount numeric
)
PARTITION BY RANGE (code);
CREATE TABLE public.item (
    id integer NOT NULL,
    name text
)
PARTITION BY RANGE (id);
CREATE TABLE public.tag (
    item_id integer NOT NULL,
    label text
)
PARTITION BY RANGE (item_id);
SET default_table_access_method = heap;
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
    usage jsonb
);
CREATE TABLE xmlsluice.load_1_0_item (
    id integer NOT NULL,
    name text
);
CREATE TABLE xmlsluice.load_1_1_tag (
    item_id integer NOT NULL,
    label text
);
CREATE TABLE xmlsluice.load_2_0_item (
    id integer NOT NULL,
    name text
);
CREATE TABLE xmlsluice.load_2_1_tag (
    item_id integer NOT NULL,
    label text
);
CREATE TABLE xmlsluice.load_3_0_item (
    id integer NOT NULL,
    name text,
    xmlsluice_record bigint NOT NULL
)
WITH (autovacuum_enabled='false');
CREATE TABLE xmlsluice.load_3_1_tag (
    item_id integer NOT NULL,
    label text,
    xmlsluice_record bigint NOT NULL
)
WITH (autovacuum_enabled='false');
CREATE TABLE xmlsluice.load_3_merge_keys (
    id integer NOT NULL,
    xmlsluice_record bigint NOT NULL
)
WITH (autovacuum_enabled='false');
CREATE TABLE xmlsluice.load_4_0_bin (
    code text,
    amount numeric
);
CREATE TABLE xmlsluice.load_6_0_bin (
    code text,
    amount numeric
)
WITH (autovacuum_enabled='false');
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
    CONSTRAINT loads_mode_check CHECK ((mode = ANY (ARRAY['replace'::text, 'append'::text, 'merge'::text]))),
    CONSTRAINT loads_state_check CHECK ((state = ANY (ARRAY['loading'::text, 'publishing'::text, 'waiting'::text, 'published'::text, 'skipped'::text, 'failed'::text, 'rolled_back'::text])))
);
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
    context text NOT NULL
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
    partition text NOT NULL,
    rows bigint NOT NULL,
    indexes text[] NOT NULL,
    replaced_by text,
    previous_partition text,
    previous_rows bigint
);
ALTER TABLE ONLY public.item ATTACH PARTITION xmlsluice.load_2_0_item DEFAULT;
ALTER TABLE ONLY public.tag ATTACH PARTITION xmlsluice.load_2_1_tag DEFAULT;
ALTER TABLE ONLY public.bin ATTACH PARTITION xmlsluice.load_4_0_bin DEFAULT;
INSERT INTO xmlsluice.batches VALUES ('20790b1f7505392e4b89', 0, 60, 1, 1, 0, 0, 0, '{1,1}', '{"read": ["/shop/item/@id", "/shop/item/name", "/shop/item/tag"], "seen": ["/shop", "/shop/item", "/shop/item/@id", "/shop/item/name", "/shop/item/tag"], "matched": ["item", "item.id", "item.name", "tag", "tag.item_id", "tag.label"], "visited": ["/shop/item"], "withText": ["/shop/item/name", "/shop/item/tag"]}');
INSERT INTO xmlsluice.batches VALUES ('20790b1f7505392e4b89', 1, 28, 1, 1, 0, 0, 0, '{0,0}', '{"read": ["/shop/item/@id", "/shop/item/name", "/shop/item/tag", "/shop/item/@gone"], "seen": ["/shop", "/shop/item", "/shop/item/@id", "/shop/item/name", "/shop/item/tag", "/shop/item/@gone"], "matched": ["item", "item.id", "item.name", "tag", "tag.item_id", "tag.label"], "visited": ["/shop/item"], "withText": ["/shop/item/name", "/shop/item/tag"]}');
INSERT INTO xmlsluice.batches VALUES ('40b964bf411d7e7f8f77', 0, 62, 2, 2, 0, 0, 0, '{2}', '{"read": ["/stock/bin/@code", "/stock/bin/@amount"], "seen": ["/stock", "/stock/bin", "/stock/bin/@code", "/stock/bin/@amount"], "matched": ["bin", "bin.code", "bin.amount"], "visited": ["/stock/bin"], "withText": []}');
INSERT INTO xmlsluice.load_1_0_item VALUES (1, 'pen');
INSERT INTO xmlsluice.load_1_0_item VALUES (2, 'ink');
INSERT INTO xmlsluice.load_1_1_tag VALUES (1, 'blue');
INSERT INTO xmlsluice.load_2_0_item VALUES (1, 'biro');
INSERT INTO xmlsluice.load_2_0_item VALUES (3, 'pad');
INSERT INTO xmlsluice.load_2_1_tag VALUES (1, 'black');
INSERT INTO xmlsluice.load_2_1_tag VALUES (3, 'wide');
INSERT INTO xmlsluice.load_3_0_item VALUES (1, 'quill', 1);
INSERT INTO xmlsluice.load_3_1_tag VALUES (1, 'white', 1);
INSERT INTO xmlsluice.load_3_merge_keys VALUES (1, 1);
INSERT INTO xmlsluice.load_3_merge_keys VALUES (3, 0);
INSERT INTO xmlsluice.load_4_0_bin VALUES ('A', 1.50);
INSERT INTO xmlsluice.load_6_0_bin VALUES ('A', 2.50);
INSERT INTO xmlsluice.load_6_0_bin VALUES ('B', 3);
INSERT INTO xmlsluice.loads OVERRIDING SYSTEM VALUE VALUES ('6f25bdeec7309b3051dd', 4, 'stock', 'c2c71fc3a07510a3', 'stock_a.xml', 's3://test-uploads/stock_a.xml', 'f14af2ab2ee3feec23ffd915da3e154fcdbe84877a9ff37b5902fadc232da66e', 'replace', NULL, '2026-12-20 05:08:13.268+00', false, false, 'published', NULL, '2026-12-20 05:08:13.339417+00', '2026-12-20 05:08:13.475468+00', 3, '{"ignore": [], "schema": "public", "tables": [{"key": [], "name": "bin", "rows": ".", "columns": [{"name": "code", "path": "@code", "type": "text", "isArray": false, "required": false}, {"name": "amount", "path": "@amount", "type": "numeric", "isArray": false, "required": false}], "indexes": [], "mergeKey": []}], "records": "/stock/bin", "mergeKey": [], "allowEmpty": false, "maxRejects": {"count": 0}, "serialGaps": false, "hasRefreshes": true, "waitForOldSnapshots": true}', '{"bytes": 44, "mended": 0, "batches": 1, "records": 1, "skeleton": ["/stock"], "warnings": []}', '785', '{"loaded": 1, "mended": 0, "tables": [{"name": "bin", "rows": 1}], "records": 1, "filtered": 0, "rejected": 0}', '{"copy": 0.074, "index": 0.009, "publish": 0.015}', '[]', NULL, 'published');
INSERT INTO xmlsluice.loads OVERRIDING SYSTEM VALUE VALUES ('3903cc26b048d89cfc11', 1, 'shop', '07b38301132f288c', 'shop_full_1.xml', 's3://test-uploads/shop_full_1.xml', '41746ca7c035c5a05d6296077d5569f45d1be6833f07d2f0b81d142dc51075dd', 'replace', 1, '2026-12-20 05:08:11.168+00', false, false, 'published', NULL, '2026-12-20 05:08:11.870334+00', '2026-12-20 05:08:12.481334+00', 1, '{"ignore": [], "schema": "public", "tables": [{"key": ["id"], "name": "item", "rows": ".", "columns": [{"name": "id", "path": "@id", "type": "integer", "isArray": false, "required": true}, {"name": "name", "path": "name", "type": "text", "isArray": false, "required": false}], "indexes": [["name"]], "mergeKey": ["id"]}, {"key": [], "name": "tag", "rows": "tag", "columns": [{"name": "item_id", "path": "../@id", "type": "integer", "isArray": false, "required": true}, {"name": "label", "path": ".", "type": "text", "isArray": false, "required": false}], "indexes": [], "mergeKey": ["item_id"]}], "records": "/shop/item", "mergeKey": [{"name": "id", "path": "@id", "type": "integer", "isArray": false, "required": true}], "allowEmpty": false, "maxRejects": {"count": 1}, "serialGaps": false, "hasRefreshes": true, "waitForOldSnapshots": true}', '{"bytes": 145, "mended": 0, "batches": 2, "records": 2, "skeleton": ["/shop"], "warnings": []}', '733', '{"loaded": 2, "mended": 0, "tables": [{"name": "item", "rows": 2}, {"name": "tag", "rows": 1}], "records": 2, "filtered": 0, "rejected": 0}', '{"copy": 0.505, "index": 0.022, "publish": 0.041}', '[]', NULL, 'published');
INSERT INTO xmlsluice.loads OVERRIDING SYSTEM VALUE VALUES ('e167ad854c626fde6b0b', 2, 'shop', '07b38301132f288c', 'shop_full_2.xml', 's3://test-uploads/shop_full_2.xml', 'c88b3d9e85fc3225178ab18ec973b3355b3e6722fb197f4586273716ae0b8b4d', 'replace', 2, '2026-12-20 05:08:12.599+00', false, false, 'published', NULL, '2026-12-20 05:08:12.714827+00', '2026-12-20 05:08:12.960762+00', 2, '{"ignore": [], "schema": "public", "tables": [{"key": ["id"], "name": "item", "rows": ".", "columns": [{"name": "id", "path": "@id", "type": "integer", "isArray": false, "required": true}, {"name": "name", "path": "name", "type": "text", "isArray": false, "required": false}], "indexes": [["name"]], "mergeKey": ["id"]}, {"key": [], "name": "tag", "rows": "tag", "columns": [{"name": "item_id", "path": "../@id", "type": "integer", "isArray": false, "required": true}, {"name": "label", "path": ".", "type": "text", "isArray": false, "required": false}], "indexes": [], "mergeKey": ["item_id"]}], "records": "/shop/item", "mergeKey": [{"name": "id", "path": "@id", "type": "integer", "isArray": false, "required": true}], "allowEmpty": false, "maxRejects": {"count": 1}, "serialGaps": false, "hasRefreshes": true, "waitForOldSnapshots": true}', '{"bytes": 223, "mended": 0, "batches": 3, "records": 3, "skeleton": ["/shop"], "warnings": []}', '756', '{"loaded": 2, "mended": 0, "tables": [{"name": "item", "rows": 2}, {"name": "tag", "rows": 2}], "records": 3, "filtered": 0, "rejected": 1}', '{"copy": 0.160, "index": 0.016, "publish": 0.030}', '[]', '{"entities": [["maker", "Acme"]], "attributes": []}', 'published');
INSERT INTO xmlsluice.loads OVERRIDING SYSTEM VALUE VALUES ('be708337899e22d8970b', 5, 'stock', 'c2c71fc3a07510a3', 'stock_bad.xml', 's3://test-uploads/stock_bad.xml', 'cde686863f79c6acee41c7a1438f028d64c8bbd7d50640908762f50a933b18ae', 'replace', NULL, '2026-12-20 05:08:13.502+00', false, false, 'rolled_back', NULL, '2026-12-20 05:08:13.562083+00', '2026-12-20 05:08:13.688434+00', 4, '{"ignore": [], "schema": "public", "tables": [{"key": [], "name": "bin", "rows": ".", "columns": [{"name": "code", "path": "@code", "type": "text", "isArray": false, "required": false}, {"name": "amount", "path": "@amount", "type": "numeric", "isArray": false, "required": false}], "indexes": [], "mergeKey": []}], "records": "/stock/bin", "mergeKey": [], "allowEmpty": false, "maxRejects": {"count": 0}, "serialGaps": false, "hasRefreshes": true, "waitForOldSnapshots": true}', '{"bytes": 41, "mended": 0, "batches": 1, "records": 1, "skeleton": ["/stock"], "warnings": []}', '798', '{"loaded": 1, "mended": 0, "tables": [{"name": "bin", "rows": 1}], "records": 1, "filtered": 0, "rejected": 0}', '{"copy": 0.075, "index": 0.004, "publish": 0.015}', '[]', NULL, 'rolled_back');
INSERT INTO xmlsluice.loads OVERRIDING SYSTEM VALUE VALUES ('20790b1f7505392e4b89', 3, 'shop', '07b38301132f288c', 'shop_change_4.xml', 's3://test-uploads/shop_change_4.xml', '2105c861a74339a23c7af576efdaf7e48dcafcd1b9b355ce7c62a7a93a73236b', 'merge', 4, '2026-12-20 05:08:13.004+00', false, false, 'waiting', 'It waits for the file with serial 3. Load that one, or a newer full file. To load it all the same, use --force.', '2026-12-20 05:08:13.08011+00', NULL, NULL, '{"ignore": [], "schema": "public", "tables": [{"key": ["id"], "name": "item", "rows": ".", "columns": [{"name": "id", "path": "@id", "type": "integer", "isArray": false, "required": true}, {"name": "name", "path": "name", "type": "text", "isArray": false, "required": false}], "indexes": [["name"]], "mergeKey": ["id"]}, {"key": [], "name": "tag", "rows": "tag", "columns": [{"name": "item_id", "path": "../@id", "type": "integer", "isArray": false, "required": true}, {"name": "label", "path": ".", "type": "text", "isArray": false, "required": false}], "indexes": [], "mergeKey": ["item_id"]}], "records": "/shop/item", "mergeKey": [{"name": "id", "path": "@id", "type": "integer", "isArray": false, "required": true}], "allowEmpty": false, "maxRejects": {"count": 1}, "serialGaps": false, "hasRefreshes": true, "waitForOldSnapshots": true}', '{"bytes": 134, "mended": 0, "batches": 2, "records": 2, "skeleton": ["/shop"], "warnings": []}', '777', '{"loaded": 2, "mended": 0, "tables": [{"name": "item", "rows": 1}, {"name": "tag", "rows": 1}], "records": 2, "filtered": 0, "rejected": 0}', '{"copy": 0.131}', '[]', NULL, 'waiting');
INSERT INTO xmlsluice.loads OVERRIDING SYSTEM VALUE VALUES ('40b964bf411d7e7f8f77', 6, 'stock', 'c2c71fc3a07510a3', 'stock_b.xml', 's3://test-uploads/stock_b.xml', '9573c0d4bd9a78889a6bd4f19a6dd3987f0a0e6e62d4970de233e6c38ef02ef9', 'replace', NULL, '2026-12-20 05:08:13.811+00', false, false, 'loading', NULL, '2026-12-20 05:08:13.884231+00', NULL, NULL, '{"ignore": [], "schema": "public", "tables": [{"key": [], "name": "bin", "rows": ".", "columns": [{"name": "code", "path": "@code", "type": "text", "isArray": false, "required": false}, {"name": "amount", "path": "@amount", "type": "numeric", "isArray": false, "required": false}], "indexes": [], "mergeKey": []}], "records": "/stock/bin", "mergeKey": [], "allowEmpty": false, "maxRejects": {"count": 0}, "serialGaps": false, "hasRefreshes": true, "waitForOldSnapshots": true}', NULL, NULL, NULL, '{}', '[]', NULL, NULL);
INSERT INTO xmlsluice.migrations VALUES (1, '2026-12-20 05:08:11.8252+00');
INSERT INTO xmlsluice.rejects VALUES ('e167ad854c626fde6b0b', 3, NULL, 5, 5, 'item.id', '"x9" is not a whole number, as integer needs.', '<item id="x9"><name>&maker; nib</name><tag>gold</tag></item>', '<shop>');
INSERT INTO xmlsluice.rollbacks VALUES ('rollback-1', 'stock', '2026-12-20 05:08:13.72987+00', '{"feed": "stock", "tables": [{"name": "bin", "rows": 1}], "undone": ["stock_bad.xml"], "restored": "stock_a.xml"}');
INSERT INTO xmlsluice.tables VALUES ('public', 'item', 'shop', 'load_2_0_item', 2, '{"PRIMARY KEY (id)","USING btree (name)"}', 'e167ad854c626fde6b0b', 'load_1_0_item', 2);
INSERT INTO xmlsluice.tables VALUES ('public', 'tag', 'shop', 'load_2_1_tag', 2, '{"USING btree (item_id)"}', 'e167ad854c626fde6b0b', 'load_1_1_tag', 1);
INSERT INTO xmlsluice.tables VALUES ('public', 'bin', 'stock', 'load_4_0_bin', 1, '{}', NULL, NULL, NULL);
SELECT pg_catalog.setval('xmlsluice.loads_number_seq', 6, true);
SELECT pg_catalog.setval('xmlsluice.publications', 4, true);
ALTER TABLE ONLY public.item
    ADD CONSTRAINT item_pkey PRIMARY KEY (id);
ALTER TABLE ONLY xmlsluice.batches
    ADD CONSTRAINT batches_pkey PRIMARY KEY (load, number);
ALTER TABLE ONLY xmlsluice.load_1_0_item
    ADD CONSTRAINT load_1_0_item_pkey PRIMARY KEY (id);
ALTER TABLE ONLY xmlsluice.load_2_0_item
    ADD CONSTRAINT load_2_0_item_pkey PRIMARY KEY (id);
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
CREATE INDEX item_name_idx ON ONLY public.item USING btree (name);
CREATE INDEX tag_item_id_idx ON ONLY public.tag USING btree (item_id);
CREATE INDEX load_1_0_item_name_idx ON xmlsluice.load_1_0_item USING btree (name);
CREATE INDEX load_1_1_tag_item_id_idx ON xmlsluice.load_1_1_tag USING btree (item_id);
CREATE INDEX load_2_0_item_name_idx ON xmlsluice.load_2_0_item USING btree (name);
CREATE INDEX load_2_1_tag_item_id_idx ON xmlsluice.load_2_1_tag USING btree (item_id);
CREATE INDEX loads_feed_idx ON xmlsluice.loads USING btree (feed) WHERE (state = ANY (ARRAY['loading'::text, 'publishing'::text, 'waiting'::text]));
CREATE INDEX loads_feed_publication_idx ON xmlsluice.loads USING btree (feed, publication) WHERE (state = 'published'::text);
CREATE INDEX loads_number_idx ON xmlsluice.loads USING btree (number) WHERE (reported IS DISTINCT FROM state);
ALTER INDEX public.item_name_idx ATTACH PARTITION xmlsluice.load_2_0_item_name_idx;
ALTER INDEX public.item_pkey ATTACH PARTITION xmlsluice.load_2_0_item_pkey;
ALTER INDEX public.tag_item_id_idx ATTACH PARTITION xmlsluice.load_2_1_tag_item_id_idx;
ALTER TABLE ONLY xmlsluice.batches
    ADD CONSTRAINT batches_load_fkey FOREIGN KEY (load) REFERENCES xmlsluice.loads(id) ON DELETE CASCADE;
ALTER TABLE ONLY xmlsluice.rejects
    ADD CONSTRAINT rejects_load_fkey FOREIGN KEY (load) REFERENCES xmlsluice.loads(id) ON DELETE CASCADE;
