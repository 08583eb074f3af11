import { readChanges } from '../../lib/load/read-changes.ts';
import type { ChangePage } from '../../lib/report.ts';
import { type DatabaseOptions, withLedger } from '../database-options.ts';
import { changesAsJson, changesAsText } from '../output/change-lines.ts';
import { EXIT, type Session } from '../session.ts';
import { openStack, type StackOptions, waitingFor, wantsStack } from '../stack.ts';

interface Options extends DatabaseOptions, StackOptions {
  format?: 'text' | 'jsonl';
}

export async function run(session: Session, options: Options, reference?: string): Promise<number> {
  const { terminal } = session;
  const isJsonArray = terminal.json && options.format === undefined;
  let last: ChangePage | undefined;

  async function onPage(page: ChangePage): Promise<void> {
    if (isJsonArray) await terminal.writeData(`${last ? ',' : '['}\n  ${changesAsJson(page).join(',\n  ')}`);
    else if (options.format === 'jsonl') await terminal.writeData(`${changesAsJson(page).join('\n')}\n`);
    else {
      if (page.load !== last?.load || page.table !== last.table) terminal.print(`${page.file}: ${page.table}`, 'dim');
      await terminal.writeData(`${changesAsText(page).join('\n')}\n`);
    }
    last = page;
  }

  const notes = wantsStack(options, session)
    ? await (await openStack(options, session)).readChanges(reference, onPage, waitingFor(options, session))
    : await withLedger(options, session, (sql) => readChanges(sql, { reference, onPage }));
  if (isJsonArray) await terminal.writeData(last ? '\n]\n' : '[]\n');
  for (const note of notes ?? []) terminal.note(note);
  if (!last && !notes?.length) terminal.note('Nothing has been published yet.');
  return EXIT.done;
}
