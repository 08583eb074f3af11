// A history is for those who can read all of its table. Each load copies the table's grants. Between loads, a policy
// shuts out a role as soon as it loses the table, or row security limits it there.

import { grantsOn } from '../../../db/catalog/table-settings.ts';
import type { Sql } from '../../../db/driver.ts';
import { internal, literal, qualified } from '../../../db/identifiers.ts';
import type { HistorySettings } from '../../../db/ledger/histories.ts';
import { AS_OF_SUFFIX, HISTORY_SUFFIX } from '../../../feed/history-names.ts';

/** For a new history, which default privileges may have opened to anyone. The policy names the table, so it outlives `--recreate`. */
export async function guardHistory(tx: Sql, { schema, name }: HistorySettings): Promise<void> {
  const history = qualified(schema, name + HISTORY_SUFFIX);
  for (const grantee of new Set((await grantsOn(tx, history)).map((grant) => grant.grantee)))
    await tx.unsafe(`revoke all on ${history} from ${grantee}`);
  await tx.unsafe(`
    alter table ${history} enable row level security;
    create policy xmlsluice on ${history} for select using ((select xmlsluice.may_read(${literal(schema)}, ${literal(name)})))`);
}

export async function shareHistory(tx: Sql, settings: HistorySettings & { rowType: string }): Promise<void> {
  const { schema, name, rowType } = settings;
  const [table, history] = [qualified(schema, name), qualified(schema, name + HISTORY_SUFFIX)];
  // A superuser's load must not leave objects that the usual loader cannot write.
  const [other] = await tx<{ owner: string }[]>`
    select live.relowner::regrole::text as owner from pg_class live, pg_class history, xmlsluice.tables
    where live.oid = ${table}::text::regclass and history.oid = ${history}::text::regclass and live.relowner <> history.relowner
      and relation = live.oid and not made_by_user and pg_has_role(live.relowner, 'member')
      and has_schema_privilege(live.relowner, 'xmlsluice', 'create') and has_schema_privilege(live.relowner, live.relnamespace, 'create')`;
  if (other)
    await tx.unsafe(`
      alter table ${history} owner to ${other.owner};
      alter type ${internal(rowType)} owner to ${other.owner};
      alter function ${qualified(schema, name + AS_OF_SUFFIX)}(timestamptz) owner to ${other.owner}`);

  const changes = await tx<{ grantee: string; isReader: boolean }[]>`
    with readers as (
      select pg_class.oid, relowner, grantee from pg_class, aclexplode(coalesce(relacl, acldefault('r', relowner)))
      where pg_class.oid in (${table}::text::regclass, ${history}::text::regclass) and privilege_type = 'SELECT'
    ), of_table as (select grantee from readers where oid = ${table}::text::regclass),
    of_history as (select grantee, relowner from readers where oid = ${history}::text::regclass)
    select case grantee when 0 then 'public' else grantee::regrole::text end as grantee, is_reader from (
      select grantee, true as is_reader from of_table where grantee not in (select grantee from of_history)
      union select grantee, false from of_history where grantee <> relowner
        and not has_table_privilege(case grantee when 0 then 'public' else pg_get_userbyid(grantee) end, ${table}::text, 'select')
    ) changes`;
  for (const { grantee, isReader } of changes)
    await tx.unsafe(
      isReader ? `grant select on ${history} to ${grantee}` : `revoke all on ${history} from ${grantee} cascade`,
    );
}
