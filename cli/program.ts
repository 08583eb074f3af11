// The commands, their flags and their help. It imports none of them, so that --help is quick.
import { createRequire } from 'node:module';
import { Command, InvalidArgumentError, Option } from 'commander';

export type Dispatch = (name: string, options: Record<string, unknown>, args: unknown[]) => Promise<void>;

const FLAGS = {
  feed: () =>
    new Option(
      '--feed <feed>',
      "a feed file, a folder of them, or a shipped feed's name (default: by the file's name)",
    ),
  name: () => new Option('--name <name>', 'the file name that feeds see, as for standard input'),
  db: () => new Option('--db <url>', 'PostgreSQL 15 or later (default: $DATABASE_URL, else the embedded server)'),
  stack: () =>
    new Option('--stack [outputs]', "a deployed stack, by CDK's outputs file (default: cdk-outputs.json)").conflicts(
      'db',
    ),
  batchSize: () => new Option('--batch-size <size>', 'bytes of XML in a batch (default: 8MB)'),
  concurrency: () =>
    new Option('--concurrency <count>', 'connections that copy at once (default: one a core, from 2 to 4)'),
  force: () =>
    new Option('--force', 'publish even a file that is old, early, repeated or small, or that fails a check'),
  recreate: () =>
    new Option('--recreate', "drop the feed's tables and make them afresh, when the feed has changed too much"),
  wait: () => new Option('--wait', 'follow the load to its end, and exit with 1 if it fails or is held'),
  timeout: (what: string) => new Option('--timeout <seconds>', `how long to wait ${what}`).argParser(positive),
  dtd: () => new Option('--dtd <file>', 'for inferring: a local DTD (default: FILE.dtd beside FILE.xml, if it exists)'),
  encoding: () => new Option('--encoding <name>', 'for inferring: the real encoding, in place of a guess'),
  records: () => new Option('--records <path>', 'for inferring: the elements that are the records'),
  key: () => new Option('--key <name>', 'for inferring: the field that tells the records apart, such as id'),
  entries: () => new Option('--entries <glob>', "for inferring: which of an archive's entries to read"),
} satisfies Record<string, (what: string) => Option>;

function inferring(): Option[] {
  const { dtd, encoding, records, entries, key } = FLAGS;
  return [
    new Option('--infer', 'use an inferred feed').conflicts('feed'),
    records(),
    key(),
    entries(),
    dtd(),
    encoding(),
  ];
}

function positive(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError('Give a whole number above 0.');
  return Number(text);
}

export function createProgram(dispatch: Dispatch, writeError: (text: string) => void): Command {
  const { version }: { version: string } = createRequire(import.meta.url)('xmlsluice/package.json');
  const program = new Command('xmlsluice')
    .description('Loads huge XML files into PostgreSQL, whole or not at all.')
    .version(version)
    .option('--json', 'print results as JSON')
    .option('-q, --quiet', 'print nothing but data and errors')
    .option('--config <file>', 'the config file (default: xmlsluice.config.yaml)')
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({ outputError: writeError })
    .exitOverride()
    .addHelpText(
      'after',
      `${examples('load prices.zip --infer', 'infer prices.zip > prices.yaml', "sql 'select count(*) from price'")}

Exit codes: 0 done or nothing to do, 1 the load failed or is held, 2 the call or the feed is wrong.`,
    );

  function command(usage: string, description: string, options: Option[], ...calls: string[]): void {
    const created = program
      .command(usage)
      .description(description)
      .addHelpText('after', examples(...calls));
    for (const option of options) created.addOption(option);
    created.action(() => dispatch(created.name(), created.optsWithGlobals(), created.processedArgs));
  }
  const { feed, name, db, stack, batchSize, concurrency, force, recreate, wait, timeout } = FLAGS;

  command(
    'pull [feeds...]',
    "download what is new at each feed's source, and load it (default: every feed that has a source)",
    [
      new Option('--feed <feed>', "a feed file, a folder of them, or a feed's name"),
      db(),
      stack(),
      wait(),
      new Option('--dry-run', 'list the files that it would get, and change nothing'),
      force(),
      recreate(),
      concurrency(),
      batchSize(),
      timeout('for another pull, readers or the database (default: 600), or for a stack (default: 3600)'),
    ],
    'pull',
    'pull prices.yaml --dry-run',
  );
  command(
    'load <files...>',
    'load and publish files: paths, folders, URLs, or - for standard input',
    [
      feed(),
      db(),
      new Option('--together', 'make one load of all the files, as a folder does'),
      new Option('--mode <mode>', "override the feed's mode").choices(['replace', 'append', 'merge']),
      force(),
      recreate(),
      new Option('--dry-run', 'show what the load would do, and change nothing'),
      new Option('--as-of <time>', "the time of the file's rows in a history, such as 2026-03-01 (default: now)"),
      concurrency(),
      batchSize(),
      timeout('for readers, or for a database that has gone away (default: 600)'),
      name(),
      ...inferring(),
    ],
    'load RCS_R_F_170108_00555.zip',
    'load prices.xml.gz --feed prices.yaml --db postgres://localhost/shop',
    'load https://example.org/prices.zip --infer',
    'load - --feed prices.yaml < prices.xml',
  );
  command(
    'export <file>',
    "write a file's rows to standard output or to files, with no database",
    [
      feed(),
      new Option('--table <name>', 'which table, if the feed has several'),
      new Option('--format <format>', 'how to write the rows').choices(['jsonl', 'csv', 'parquet']).default('jsonl'),
      new Option('--out <folder>', 'write every table to a file in this folder'),
      new Option('--spreadsheet', 'make CSV safe to open in a spreadsheet, by changing text that looks like a formula'),
      batchSize(),
      name(),
      ...inferring(),
    ],
    'export prices.zip --feed prices.yaml --format csv > prices.csv',
    'export prices.zip --infer --format parquet --out tables',
  );
  command(
    'infer [files...]',
    'print a feed for an unknown file',
    [
      new Option('--extend <feed>', 'widen this feed so that it takes the files too').conflicts('records'),
      new Option('--xsd <schema>', 'take the structure and the types from an XML Schema'),
      ...inferring().slice(1),
      name(),
    ],
    'infer prices.zip > prices.yaml',
    'infer prices_0108.zip --extend prices.yaml > wider.yaml',
  );
  command(
    'check <file>',
    'count rows and would-be rejects, with no database',
    [feed(), batchSize(), name(), ...inferring()],
    'check prices.zip --feed prices.yaml',
  );
  command(
    'status [feed]',
    'show recent loads',
    [db(), stack(), new Option('--limit <count>', 'how many').argParser(positive).default(20)],
    'status',
    'status rcs --stack --json',
  );
  command(
    'rejects [load]',
    "list a load's rejects, by its id, feed or file (default: the last load)",
    [
      db(),
      stack(),
      new Option('--xml [file]', 'write them as XML to fix and load again'),
      new Option('--entry <name>', 'only those from this entry of an archive'),
    ],
    'rejects',
    'rejects prices --xml fixed.xml',
  );
  command(
    'changes [load]',
    "show what a feed's held load would write, or else what its last sync and the updates since wrote; or one load's",
    [
      db(),
      stack(),
      new Option('--format <format>', 'how to write them (default: text)').choices(['text', 'jsonl']),
      timeout('for a stack (default: 3600)'),
    ],
    'changes',
    'changes prices --format jsonl',
  );
  command(
    'approve [load]',
    'publish a load that a check has held, by its feed or id',
    [db(), stack(), timeout('for readers (default: 600), or for a stack (default: 3600)')],
    'approve prices',
  );
  command(
    'discard [load]',
    'drop a held load, by its feed or id',
    [db(), stack(), timeout('for a stack (default: 3600)')],
    'discard prices',
  );
  command(
    'rollback <feed>',
    'restore the tables from before the last replace',
    [db(), stack(), timeout('for readers (default: 600)')],
    'rollback rcs',
  );
  command(
    'doctor',
    'check a database, or send a test file through a deployed stack',
    [
      db(),
      stack(),
      new Option('--feed <feed>', "look at this feed's tables (default: all that were loaded)").conflicts('stack'),
      timeout('for a stack (default: 300)'),
    ],
    'doctor --db postgres://localhost/shop --feed prices.yaml',
    'doctor --stack',
  );
  command('sql <query>', 'run a query', [db()], "sql 'select * from rcs_flow limit 5'");
  command('db', 'keep the embedded server up, and print its URL', [], 'db');
  command(
    'upload <files...>',
    'upload files to a deployed stack',
    [
      stack(),
      wait(),
      force(),
      recreate(),
      new Option('--key <key>', "the object's key (default: the file's name)"),
      timeout('with --wait (default: 3600)'),
    ],
    'upload RCS_R_F_170108_00555.zip --wait',
  );
  command(
    'retry [key]',
    "send a deployed stack's dead letters back to their queues, or load one object again",
    [stack(), wait(), force(), recreate(), timeout('with --wait (default: 3600)')],
    'retry',
    'retry RCS_R_F_170108_00555.zip --wait',
  );
  return program;
}

function examples(...calls: string[]): string {
  return `\nExamples:\n${calls.map((call) => `  xmlsluice ${call}`).join('\n')}`;
}
