import type { Problem } from '../../report.ts';
import { MAX_PROBLEMS } from '../../report.ts';
import type { CompactReject, Reject, RejectPage } from '../../rows/reject.ts';
import { compactRejects, expandRejects } from '../../rows/reject.ts';
import { MB } from '../../size.ts';
import type { Sql } from '../driver.ts';
import type { LoadRow } from './loads.ts';

const PAGE = { rejects: 2000, bytes: 8 * MB };

export async function saveRejects(tx: Sql, id: string, rejects: Reject[]): Promise<void> {
  if (rejects.length === 0) return;
  const compact = compactRejects(rejects.toSorted((a, b) => a.record - b.record));
  await tx`
    insert into xmlsluice.rejects
    select ${id}, * from json_to_recordset(${await storableJson(tx, compact)}::text::json) as reject (
      record bigint, entry text, line bigint, "recordLine" bigint, "column" text, reason text, xml text, context text)`;
}

/** A database that is not UTF-8 may have refused a record for the very characters that are saved with it. */
export async function storableJson(tx: Sql, value: unknown): Promise<string> {
  const [{ encoding }] = await tx<{ encoding: string }[]>`select current_setting('server_encoding') as encoding`;
  const json = JSON.stringify(value);
  return encoding === 'UTF8' ? json : json.replace(/[^\0-\x7f]/gu, (character) => `&#${character.codePointAt(0)};`);
}

export async function firstProblems(sql: Sql, id: string): Promise<Problem[]> {
  const problems = await sql<Problem[]>`
    select record, entry, line, record_line, "column", reason from xmlsluice.rejects
    where load = ${id} order by record limit ${MAX_PROBLEMS}`;
  return [...problems];
}

/** All of a load's rejects in file order, in pages of bounded size. */
export async function* rejectPages(sql: Sql, { id, declarations }: LoadRow): AsyncIterable<RejectPage> {
  for (let after = 0, context = ''; ; ) {
    const page = await sql<CompactReject[]>`
      select record, entry, line, record_line, "column", reason, xml, context from (
        select *, sum(octet_length(xml) + coalesce(octet_length(context), 0))
          over (order by record rows between unbounded preceding and 1 preceding) as before
        from (select * from xmlsluice.rejects where load = ${id} and record > ${after} order by record limit ${PAGE.rejects}) next
      ) sized where coalesce(before, 0) < ${PAGE.bytes} order by record`;
    if (page.length === 0) return;
    const rejects = expandRejects([...page], context);
    yield { declarations, rejects };
    ({ record: after, context } = rejects[rejects.length - 1]);
  }
}

export async function deleteRejects(tx: Sql, id: string): Promise<void> {
  await tx`delete from xmlsluice.rejects where load = ${id}`;
}
