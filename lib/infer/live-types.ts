// Tables that were inferred before feeds were remembered keep their types, wherever a load could not change them.
import { TYPES, widens } from '../values/types.ts';
import type { Design } from './design.ts';
import { TEXT } from './type-guess.ts';

export interface LiveTable {
  name: string;
  columns: { name: string; type: string }[];
}

export function keepLiveTypes({ tables }: Design, liveTables: LiveTable[]): void {
  for (const table of tables) {
    const live = liveTables.find(({ name }) => name === table.name);
    for (const column of table.columns) {
      const type = live?.columns.find(({ name }) => name === column.name)?.type;
      if (type === undefined || type === column.typing.type || column.isArray || column.typing.type === 'xml') continue;
      const wider = TYPES[column.typing.type].widensTo.find((each) => each === type);
      if (wider) column.typing = { ...column.typing, type: wider };
      else if (!widens(type, column.typing.type)) column.typing = TEXT;
    }
  }
}
