import { rm, writeFile } from 'node:fs/promises';
import { findLoad, listLoads } from '../../lib/db/ledger/loads.ts';
import { reportOf } from '../../lib/db/ledger/reports.ts';
import { rejectPages } from '../../lib/db/ledger/stored-rejects.ts';
import { codeOf, UsageError } from '../../lib/errors.ts';
import { rejectsAsXml } from '../../lib/export/rejects-xml.ts';
import { findByReference, SHORT_ID_LENGTH } from '../../lib/load/find.ts';
import type { Report } from '../../lib/report.ts';
import { describeProblem, type RejectPage } from '../../lib/rows/reject.ts';
import { plural, printable, quote } from '../../lib/text.ts';
import { type DatabaseOptions, withLedger } from '../database-options.ts';
import { EXIT, type Session } from '../session.ts';
import { openStack, type StackOptions, wantsStack } from '../stack.ts';

interface Options extends DatabaseOptions, StackOptions {
  /** True if the flag was given without a file. */
  xml?: string | true;
  entry?: string;
}

type Pages = AsyncIterable<RejectPage>;

const EXCERPT_LENGTH = 200;

export async function run(session: Session, options: Options, reference?: string): Promise<number> {
  const isFound = await (wantsStack(options, session) ? fromStack : fromLedger)(session, options, reference);
  if (isFound) return EXIT.done;
  if (reference !== undefined)
    throw new UsageError(`No load has the id, feed or file ${quote(reference)}. \`xmlsluice status\` lists them.`);
  session.terminal.print(session.terminal.json ? '[]' : 'No loads yet.');
  return EXIT.done;
}

function fromLedger(session: Session, options: Options, reference: string | undefined): Promise<boolean | undefined> {
  return withLedger(options, session, async (sql) => {
    const found = await findByReference(listLoads(sql), reference);
    const load = found && (await findLoad(sql, found.id));
    if (load) await show(session, options, await reportOf(sql, load), rejectPages(sql, load));
    return load !== undefined;
  });
}

async function fromStack(session: Session, options: Options, reference: string | undefined): Promise<boolean> {
  const stack = await openStack(options, session);
  const report = await findByReference(stack.reports(), reference);
  if (report) await show(session, options, report, stack.rejectPages(report.id));
  return report !== undefined;
}

async function show(session: Session, { xml, entry }: Options, report: Report, all: Pages): Promise<void> {
  const { terminal } = session;
  async function* chosen(): Pages {
    for await (const page of all)
      yield { ...page, rejects: page.rejects.filter((reject) => reject.entry === (entry ?? reject.entry)) };
  }
  terminal.note(
    `Load ${report.id.slice(0, SHORT_ID_LENGTH)} of ${report.file} (${report.state}) has ${plural(report.rejected, 'reject')}.`,
  );
  if (xml === undefined) await (terminal.json ? listAsJson(session, chosen()) : list(session, report.file, chosen()));
  else if (xml === true || xml === '-')
    for await (const text of rejectsAsXml(chosen(), report)) await terminal.writeData(text);
  else if (report.rejected > 0) {
    await writeNew(xml, rejectsAsXml(chosen(), report));
    const next =
      report.state === 'published'
        ? `Fix it, then add it to the live rows with \`xmlsluice load ${xml} --feed FEED\`, or upload it under a name that the feed takes.`
        : 'The rest of the file is not live, so fix the original and load that.';
    terminal.note(`Wrote ${xml}. ${next}`);
  }
}

/** A file that exists may be the original, or half fixed. */
async function writeNew(path: string, content: AsyncIterable<string>): Promise<void> {
  try {
    await writeFile(path, content, { flag: 'wx' });
  } catch (error) {
    if (codeOf(error) === 'EEXIST') throw new UsageError(`${path} exists. Remove it, or choose another name.`);
    await rm(path, { force: true });
    throw error;
  }
}

async function list({ terminal }: Session, file: string, pages: Pages): Promise<void> {
  for await (const { rejects } of pages) {
    for (const reject of rejects) {
      const excerpt = reject.xml.slice(0, 4 * EXCERPT_LENGTH).replace(/[ \t\r\n]+/g, ' ');
      const line = excerpt.length > EXCERPT_LENGTH ? `${excerpt.slice(0, EXCERPT_LENGTH)}…` : excerpt;
      await terminal.writeData(`${printable(describeProblem(file, reject))}\n  ${printable(line)}\n`);
    }
  }
}

async function listAsJson({ terminal }: Session, pages: Pages): Promise<void> {
  let before = '[';
  for await (const { rejects } of pages) {
    for (const reject of rejects) {
      await terminal.writeData(`${before}\n  ${printable(JSON.stringify(reject))}`);
      before = ',';
    }
  }
  await terminal.writeData(before === '[' ? '[]\n' : '\n]\n');
}
