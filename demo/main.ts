// `npm start [-- FILE]`: the deployed pipeline, end to end, on this machine.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { run as runQuery } from '../cli/commands/sql.ts';
import { showFailure } from '../cli/failure.ts';
import { interruption } from '../cli/interruption.ts';
import { showReport } from '../cli/output/summary.ts';
import { Terminal } from '../cli/output/terminal.ts';
import { EXIT, openSession, type Session } from '../cli/session.ts';
import { qualified } from '../lib/db/identifiers.ts';
import { messageOf, UsageError } from '../lib/errors.ts';
import { chooseFeed } from '../lib/feed/choose.ts';
import type { Feed } from '../lib/feed/feed.ts';
import { withDatabaseUrl } from '../lib/local/database-url.ts';
import { needsAttention } from '../lib/report.ts';
import { openFile } from '../lib/source/file.ts';
import { formatCount } from '../lib/text.ts';
import { emptyTally, refreshXml, writeZip } from './rcs-generator.ts';
import { uploadAndFollow } from './upload-and-follow.ts';

const SAMPLE = { name: 'RCS_R_F_170101_00001.zip', rows: 1_000_000, seed: 1 };

const { signal } = interruption();
const scratch = mkdtempSync(join(tmpdir(), 'xmlsluice-demo-'));
try {
  process.exitCode = await main(openSession({}, signal));
} catch (error) {
  const terminal = new Terminal({});
  if (signal.aborted) terminal.error('Interrupted.');
  process.exitCode = signal.aborted ? EXIT.interrupted : showFailure(terminal, error);
} finally {
  rmSync(scratch, { recursive: true, force: true });
}

async function main(session: Session): Promise<number> {
  const { terminal } = session;
  const given = readArguments();
  const file = given.file ?? (await generate(terminal));
  await (await openFile(file)).close();
  // The file goes to this feed whatever its name is.
  const feed: Feed = { ...chooseFeed(file, given.feed, session.config.feeds), files: ['*'] };

  terminal.note('Starting PostgreSQL, and S3 and SQS on 127.0.0.1');
  return withDatabaseUrl(given.db, async (url) => {
    const report = await uploadAndFollow(session, { file, key: basename(file), feed, url, force: given.force });
    showReport(terminal, report);
    if (needsAttention(report)) return EXIT.failed;
    if (report.state === 'waiting') return EXIT.done;

    const [{ name }] = feed.tables;
    // A name with an underscore inside is no keyword, so it can go without quotes.
    const table = feed.schema === 'public' && /^[a-z]+_[a-z]+$/.test(name) ? name : qualified(feed.schema, name);
    terminal.print(`> select * from ${table} limit 5`, 'dim');
    await runQuery(session, { db: url }, `select * from ${table} limit 5`);
    const db = given.db === undefined ? '' : ' --db URL';
    terminal.print(`To query the data:  npx xmlsluice sql 'select count(*) from ${table}'${db}`);
    if (given.db === undefined) terminal.print('To connect psql:    npx xmlsluice db');
    return EXIT.done;
  });
}

function readArguments(): {
  file: string | undefined;
  feed: string | undefined;
  db: string | undefined;
  force: boolean;
} {
  const usage = 'Usage: npm start [-- FILE [--feed FEED] [--db URL] [--force]]';
  // npm runs scripts from the project's folder, and says in INIT_CWD where it was called.
  const fromCaller = (path: string): string => resolve(process.env.INIT_CWD ?? '.', path);
  try {
    const options = {
      feed: { type: 'string' },
      db: { type: 'string' },
      force: { type: 'boolean', default: false },
    } as const;
    const { values, positionals } = parseArgs({ options, allowPositionals: true });
    if (positionals.length > 1) throw new Error('Give one file');
    const feed = values.feed && /[./\\]/.test(values.feed) ? fromCaller(values.feed) : values.feed;
    return { file: positionals[0] && fromCaller(positionals[0]), feed, db: values.db, force: values.force };
  } catch (error) {
    throw new UsageError(`${messageOf(error).split('.')[0]}. ${usage}`);
  }
}

async function generate(terminal: Terminal): Promise<string> {
  terminal.note(`Generating ${SAMPLE.name} with ${formatCount(SAMPLE.rows)} rows`);
  const path = join(scratch, SAMPLE.name);
  await writeZip(path, refreshXml(SAMPLE.rows, SAMPLE.seed, emptyTally()), signal);
  return path;
}
