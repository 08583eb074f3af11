export const editedKeys = `
-- The key of a record whose rows were edited. NULL stands for any record of the table.
alter table xmlsluice.edits add key text[];
create index edits_of_any_record on xmlsluice.edits (relation) where key is null;

create or replace function xmlsluice.note_edit() returns trigger language plpgsql security definer set search_path = pg_catalog, pg_temp as $$
begin
  perform xmlsluice.note_edit_of_any_record(tg_relid);
  return null;
end $$;

-- It only ever inserts, so writers do not wait for each other. An older snapshot may see a note that has since gone.
create function xmlsluice.note_edit_of_any_record(edited oid) returns void language plpgsql as $$
begin
  if current_setting('transaction_isolation') = 'read committed' then
    perform from xmlsluice.edits where relation = edited and key is null and by_trigger = (pg_trigger_depth() > 1);
    if found then return; end if;
  end if;
  insert into xmlsluice.edits values (edited, pg_trigger_depth() > 1);
end $$;

-- Its arguments are two arrays of names: the key's columns, and all of the feed's. Values become text through their
-- output functions, since a cast could be anyone's code.
create function xmlsluice.note_edited_keys() returns trigger language plpgsql security definer
set search_path = pg_catalog, pg_temp set datestyle = 'ISO' set intervalstyle = 'postgres' set extra_float_digits = 3 set jit = off as $$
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
end $$;
`;
