import { randomUUID } from 'node:crypto';
import { LoadError } from '../../lib/errors.ts';
import { rollBack } from '../../lib/load/roll-back.ts';
import { DEFAULT_TIMEOUT_SECONDS } from '../../lib/local/run-load.ts';
import type { Rollback } from '../../lib/report.ts';
import { listSome, plural } from '../../lib/text.ts';
import { type DatabaseOptions, withLedger } from '../database-options.ts';
import { tabulate } from '../output/text-layout.ts';
import { EXIT, type Session } from '../session.ts';
import { openStack, type StackOptions, waitingFor, wantsStack } from '../stack.ts';

type Options = DatabaseOptions & StackOptions;

export async function run(session: Session, options: Options, feed: string): Promise<number> {
  const { terminal } = session;
  const waiting = waitingFor({ timeout: options.timeout ?? DEFAULT_TIMEOUT_SECONDS }, session);
  const result: Rollback | undefined = wantsStack(options, session)
    ? await (await openStack(options, session)).rollBack(feed, waiting)
    : await withLedger(options, session, (sql) => rollBack(sql, feed, randomUUID(), waiting));
  if (!result) throw new LoadError('Nothing has been loaded into this database. Check --db.');

  for (const warning of result.warnings ?? []) terminal.warn(warning);
  if (terminal.json) terminal.printJson(result);
  else if (!terminal.quiet) {
    terminal.print(
      `Rolled ${feed} back to ${result.restored ?? 'its earlier rows'}, undoing ${listSome(result.undone, 5)}`,
      'green',
    );
    for (const line of tabulate(
      result.tables.map(({ name, rows }) => [name, plural(rows, 'row')]),
      '  ',
    ))
      terminal.print(line);
  }
  return EXIT.done;
}
