import { Readable, Writable } from 'node:stream';
import type postgres from 'postgres';
import { disconnect, open } from '../../lib/db/connect.ts';
import { explainTlsError } from '../../lib/db/tls.ts';
import { UsageError } from '../../lib/errors.ts';
import { withDatabaseUrl } from '../../lib/local/database-url.ts';
import { plural } from '../../lib/text.ts';
import { chosenUrl, type DatabaseOptions } from '../database-options.ts';
import type { Terminal } from '../output/terminal.ts';
import { tabulate } from '../output/text-layout.ts';
import { EXIT, type Session } from '../session.ts';

/** Each row is a list: of the server's own text when `raw`, or else of parsed values. */
type Result = unknown[][] & { count: number | null; command: string; columns: { name: string }[] | null };

/** A Date would move these into the machine's time zone, and drop their microseconds. */
const DATES_AS_TEXT = { to: 25, from: [1082, 1114, 1184], parse: String, serialize: String };

export async function run(session: Session, options: DatabaseOptions, text: string): Promise<number> {
  const { terminal, signal } = session;
  const results = await withDatabaseUrl(chosenUrl(options, session), async (url) => {
    const sql = open(url, {
      types: { date: DATES_AS_TEXT },
      onnotice: ({ message }: postgres.Notice) => terminal.note(message ?? ''),
    });
    try {
      const query = terminal.json ? sql.unsafe(text).values() : sql.unsafe(text).raw();
      signal.addEventListener('abort', () => query.cancel());
      const answer: unknown = await query;
      if (answer instanceof Writable) {
        answer.on('error', () => {}).destroy();
        throw new UsageError('`sql` cannot feed a COPY FROM STDIN. Use psql for that.');
      }
      if (!(answer instanceof Readable)) return (isList(answer) ? answer : [answer]) as Result[];
      for await (const data of answer.setEncoding('utf8')) await terminal.writeData(data);
      return [];
    } catch (error) {
      throw explainTlsError(error);
    } finally {
      await disconnect(sql);
    }
  });
  if (terminal.json && results.length > 0) terminal.printJson(objectsOf(results[results.length - 1]));
  else for (const result of results) show(terminal, result);
  return EXIT.done;
}

/** Several statements give a list of results. */
function isList(answer: unknown): boolean {
  const [first] = answer as object[];
  return first !== undefined && 'command' in first;
}

function objectsOf(result: Result): object[] {
  const plain = (value: unknown): unknown => (Buffer.isBuffer(value) ? `\\x${value.toString('hex')}` : value);
  return result.map((row) =>
    Object.fromEntries(row.map((value, index) => [result.columns?.[index].name, plain(value)])),
  );
}

function show(terminal: Terminal, result: Result): void {
  const { columns, command, count } = result;
  if (!columns?.length) {
    terminal.note(`${command ?? ''} ${count ?? ''}`.trim());
    return;
  }
  const [head, ...lines] = tabulate([
    columns.map(({ name }) => name),
    ...result.map((row) => row.map((value) => String(value ?? ''))),
  ]);
  terminal.print(head, 'dim');
  for (const line of lines) terminal.print(line);
  terminal.note(`(${plural(lines.length, 'row')})`);
}
