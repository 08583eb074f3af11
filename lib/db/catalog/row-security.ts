import { LoadError } from '../../errors.ts';
import { printable } from '../../text.ts';
import type { Sql } from '../driver.ts';
import type { LiveTable } from './live-table.ts';

/** Refuses a table whose policies could hide a row from this role. A hidden row would silently outlive its record. */
export async function checkSeesAllRows(sql: Sql, live: LiveTable): Promise<void> {
  if (!live.hasRowSecurity) return;
  const [limited] = await sql<{ role: string }[]>`
    with applying as (
      select polcmd, polpermissive, pg_get_expr(polqual, polrelid) = 'true' as allows_all from pg_policy
      where polrelid = ${live.name}::text::regclass
        and exists (select from unnest(polroles) role where case role when 0 then true else pg_has_role(role, 'usage') end)
    )
    select quote_ident(current_user) as role from unnest('{r, w, d}'::"char"[]) command
    where row_security_active(${live.name}::text::regclass) and (
      not exists (select from applying where polcmd in ('*', command) and polpermissive and allows_all)
      or exists (select from applying where polcmd in ('*', command) and not polpermissive and not allows_all))
    limit 1`;
  if (!limited) return;
  const role = printable(limited.role);
  throw new LoadError(
    `Row security on ${live.label} could hide rows from the role ${role}, which would then stay when they should go. ` +
      `Let it see them all, with: create policy xmlsluice on ${live.name} to ${role} using (true). ` +
      'No restrictive policy may apply to it.',
  );
}

/** Those of the tables that do not have row security on. */
export async function withoutRowSecurity(sql: Sql, tables: string[]): Promise<string[]> {
  const found = await sql<{ name: string }[]>`
    select name from unnest(${tables}::text[]) name join pg_class on oid = to_regclass(name) where not relrowsecurity`;
  return found.map(({ name }) => name);
}

/** With row security on and no policy, only a table's owner can read it, whatever else is granted. */
export async function hideFromOthers(tx: Sql, table: string): Promise<void> {
  await tx.unsafe(`alter table ${table} enable row level security`);
}
