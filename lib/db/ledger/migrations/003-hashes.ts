export const hashes = `
alter table xmlsluice.loads
  -- A full file keeps its records' hashes for the next one, and may also skip the records whose hashes are known.
  add hashing text check (hashing in ('keep', 'skip')),
  -- Some row does not hold its record's key, so hashes are of no use.
  add has_stray_rows boolean not null default false,
  -- The paths that its records have read, on their way to hash_sets.
  add usage jsonb;

alter table xmlsluice.batches
  add unchanged integer not null default 0,
  add has_stray_rows boolean not null default false;

-- For each feed, the table that has the key and the hash of every live record.
create table xmlsluice.hash_sets (
  feed text primary key,
  name text not null,
  fingerprint text not null,
  -- The catalog's view of the live tables. It changes if their rows may have changed in a way that fires no trigger.
  signature text not null,
  usage jsonb not null
);

-- The live tables that have been written since their hashes were. A crash empties this only along with the hashes.
create unlogged table xmlsluice.edits (
  relation oid not null,
  by_trigger boolean not null
);

-- It only ever inserts, so writers do not wait for each other. An older snapshot may see a note that has since gone.
create function xmlsluice.note_edit() returns trigger language plpgsql security definer set search_path = pg_catalog, pg_temp as $$
begin
  if current_setting('transaction_isolation') = 'read committed' then
    perform from xmlsluice.edits where relation = tg_relid and by_trigger = (pg_trigger_depth() > 1);
    if found then return null; end if;
  end if;
  insert into xmlsluice.edits values (tg_relid, pg_trigger_depth() > 1);
  return null;
end $$;
`;
