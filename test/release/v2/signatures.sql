-- A hash set is signed with the oids of its tables, so it does not hold in a restored dump. This signs each set again
-- with the release's own query, which gives the state of a database that is upgraded where it stands.
update xmlsluice.hash_sets set signature = (
  with own as (select relation::oid as oid from xmlsluice.tables where tables.feed = hash_sets.feed),
    facts (fact) as (
      select row(oid, relname, relfilenode, relrowsecurity)::text from pg_class where oid in (table own)
      union all select row(attrelid, attnum, attname, atttypid, atttypmod, attcollation, attnotnull)::text
        from pg_attribute where attrelid in (table own)
      union all select row(oid, xmin)::text from pg_trigger where tgrelid in (table own) and tgname = 'xmlsluice_edits'
      union all select oid::text from pg_constraint where conrelid in (table own) and contype = 'c' or contypid <> 0
      union all select row(oid, enumlabel)::text from pg_enum)
  select encode(sha256(convert_to(string_agg(fact, '' order by fact collate "C"), 'UTF8')), 'hex') from facts);
