// Tables that were inferred before feeds were remembered keep their types, wherever a load could not change them.
import type { ScalarType } from '../values/types.ts';
import type { Design } from './design.ts';
import { TEXT } from './type-guess.ts';

export interface LiveTable {
  name: string;
  columns: { name: string; type: string }[];
}

const NUMBERS: ScalarType[] = ['integer', 'bigint', 'numeric'];

export function keepLiveTypes({ tables }: Design, liveTables: LiveTable[]): void {
  const rankOf = (type: string): number => NUMBERS.indexOf(type as ScalarType);
  for (const table of tables) {
    const live = liveTables.find(({ name }) => name === table.name);
    for (const column of table.columns) {
      const type = live?.columns.find(({ name }) => name === column.name)?.type;
      if (type === undefined || type === column.typing.type || column.isArray || column.typing.type === 'xml') continue;
      const [was, is] = [rankOf(type), rankOf(column.typing.type)];
      column.typing = was < 0 || is < 0 ? TEXT : { ...column.typing, type: NUMBERS[Math.max(was, is)] };
    }
  }
}
