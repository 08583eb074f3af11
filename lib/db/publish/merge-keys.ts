// Limits a merge to the records that its file has.
import { usesRecordKeys } from '../../feed/modes.ts';
import { plural } from '../../text.ts';
import { columnsOf, type LiveColumn, named } from '../catalog/columns.ts';
import { castSql } from '../catalog/conversions.ts';
import type { LoadRow } from '../ledger/loads.ts';
import { identifier, identifiers, RECORD_COLUMN } from '../names.ts';
import type { Sql } from '../sql.ts';
import type { StagingTable } from '../staging/tables.ts';
import { recordKeysTable } from '../staging/tables.ts';
import type { KeyScope } from './differences.ts';
import type { Target } from './targets.ts';

/** The live rows of one table that belong to some records. `keys` is a table that starts with their keys. */
export async function scopeOfKeys(sql: Sql, keys: string, { table, columns }: Target): Promise<KeyScope> {
  const staged = await columnsOf(sql, keys);
  const values = table.mergeKey.map((name, at) => {
    const live = named(columns, name) as LiveColumn;
    // With no length or precision, so that a key which is too long cannot match a shorter one.
    const unlimited = { ...live, type: live.baseType + (live.isArray ? '[]' : '') };
    const collate = live.collationSql === null ? '' : ` collate ${live.collationSql}`;
    return `${castSql(identifier(staged[at].name), staged[at].type, unlimited)}${collate} as k${at}`;
  });
  const positions = values.map((_, at) => at + 1).join(', ');
  // Sorted, the look-ups walk through the index once.
  return {
    columns: table.mergeKey,
    keys: `select distinct ${values.join(', ')} from ${keys} order by ${positions}`,
  };
}

/** In a merge, of two records with one key, the later wins. `condition` picks the staged rows of the winners. */
export async function latestRecords(sql: Sql, load: LoadRow): Promise<{ condition: string; warnings: string[] }> {
  const { plan, mode } = load;
  if (!usesRecordKeys(mode)) return { condition: 'true', warnings: [] };
  const keys = recordKeysTable(load) as StagingTable;
  const key = identifiers(plan.mergeKey.map(({ name }) => name));
  const superseded = `
    select ${RECORD_COLUMN} from (
      select ${RECORD_COLUMN}, max(${RECORD_COLUMN}) over (partition by ${key}) as last from ${keys.name} where ${RECORD_COLUMN} > 0
    ) additions where ${RECORD_COLUMN} < last`;
  const [{ count }] = await sql.unsafe<{ count: number }[]>(`select count(*) from (${superseded}) superseded`);
  if (count === 0) return { condition: 'true', warnings: [] };
  return {
    condition: `not exists (select from (${superseded}) old where old.${RECORD_COLUMN} = source.${RECORD_COLUMN})`,
    warnings: [
      `${plural(count, 'record was', 'records were')} replaced by a later one with the same key in this file.`,
    ],
  };
}
