import { UsageError } from '../errors.ts';
import type { Feed } from '../feed/feed.ts';
import { parseFeed } from '../feed/read.ts';
import { parseElementPath, parseExpression } from '../path/parse.ts';
import type { Path } from '../path/path.ts';
import { printExpression, printPath } from '../path/print.ts';
import type { Source } from '../source/source.ts';
import { printable } from '../text.ts';
import { layoutOf } from './containers.ts';
import { type Design, designTables, type RecordKey } from './design.ts';
import { Earlier } from './earlier.ts';
import { chooseRoles, markContainers } from './element-roles.ts';
import { Extension } from './extend.ts';
import { FeedEditor } from './feed-editor.ts';
import { inspect } from './inspect.ts';
import { keepLiveTypes, type LiveTable } from './live-types.ts';
import { wordsOf } from './naming.ts';
import { findRecordCount } from './record-count.ts';
import { type ChosenKey, checkKey, containerWith, findKey, keyOfFeed, noSuchKey, recordTables } from './record-key.ts';
import { INFERRED_MARK, MAY_BE_EMPTY, namespacesOf, newFeed, settingLine } from './render.ts';
import { addRepeats, addTypes, outlineFrom, statsFromSchema } from './schema-stats.ts';
import { type Setting, type Settings, settingsFor } from './settings.ts';
import type { ElementStats } from './stats.ts';
import { fromRoot, StepNamer } from './step-namer.ts';
import { tryFeed } from './trial.ts';
import { meetNeeds, widenColumns } from './widen.ts';

export interface InferOptions extends Omit<Settings, 'documents'> {
  records?: string | undefined;
  /** The field that tells the records apart. */
  key?: string | undefined;
  /** The path of an XML Schema. */
  xsd?: string | undefined;
  /** A feed to widen. `file` names it in messages, and the files that it names are relative to it. */
  extend?: { yaml: string; file: string } | undefined;
  /** The rows are to stand beside those of earlier files. */
  isUpdate?: boolean | undefined;
  /** Tables that were inferred before feeds were remembered. */
  liveTables?: LiveTable[] | undefined;
  /** Reads only the start of each file, which is enough to name the feed. */
  isPreview?: boolean | undefined;
  signal?: AbortSignal | undefined;
}

export interface Inferred {
  yaml: string;
  /** What was widened, and what could not be kept. */
  notes: string[];
  /** A table that is joined by the numbers of its records, and the field that `--key` could name instead. */
  likelyKey?: { table: string; field: string } | undefined;
}

/** What is known of the files once they have been read. */
interface Findings {
  sources: Source[];
  top: ElementStats;
  steps: StepNamer;
  settings: Setting[];
  options: InferOptions;
}

/** Writes a feed that loads the files with every value. It reads them whole, so that the types fit. */
export async function inferFeed(sources: Source[], options: InferOptions): Promise<Inferred> {
  const { dtd, encoding, entries, extend, key, signal } = options;
  const editor = extend && new FeedEditor(extend.yaml, extend.file);
  const feed = editor?.feed;
  if (feed?.xslt)
    throw new UsageError('A feed with `xslt` cannot be extended, since its paths do not read the file itself.');
  const chosen = options.records === undefined ? undefined : chosenRecords(options.records);
  const records = feed ? [...parseElementPath(feed.records, feed.namespaces), ...(chosen ?? [])] : chosen;
  const steps = new StepNamer(feed?.namespaces);
  const schema = options.xsd === undefined ? undefined : statsFromSchema(options.xsd, steps);
  const given: Settings = {
    dtd,
    encoding: encoding ?? feed?.encoding,
    entries: entries ?? feed?.entries,
    documents: feed?.documents === 'many' ? 'many' : undefined,
  };

  const { settings, layout, survey } =
    schema && sources.length === 0
      ? { settings: given, layout: layoutOf(outlineFrom(schema), records), survey: undefined }
      : await inspect(sources, given, {
          steps,
          records,
          key,
          earlier: feed,
          isPreview: options.isPreview,
          signal,
          refine: schema && ((top) => addRepeats(top, schema)),
        });
  if (options.records !== undefined && layout.named.size === 0)
    throw new UsageError(`--records ${printable(options.records)} matches nothing. Check the path, or leave it out.`);
  const top = survey?.top ?? (schema as ElementStats);
  if (survey && schema) addTypes(top, schema);

  const isInferred = extend?.yaml.startsWith(INFERRED_MARK) ?? false;
  const earlierOf = (): Earlier => new Earlier(top, steps, editor && { feed: editor.feed, isInferred });
  markContainers(top, layout.top, layout);
  chooseRoles(top, layout, earlierOf(), steps);

  const findings = { sources, top, steps, settings: settingsFor(settings, given, survey), options };
  const inferred = editor ? await extendFeed(findings, editor, earlierOf) : await startFeed(findings, earlierOf());
  const strayText = [...layout.containers]
    .filter(({ parent, hasText }) => parent && hasText)
    .map(({ path }) => printable(printPath(fromRoot(path), steps.namespaces())))
    .map((path) => `${path} has text between its records, which no column can read.`);
  return { ...inferred, notes: [...new Set([...inferred.notes, ...strayText])] };
}

/** The feed, for a load of the file that it was inferred from. */
export function fittedFeed({ yaml }: Inferred): Feed {
  // Nobody wrote its paths, so one that matches nothing is no mistake. An earlier release's feed does not say so itself.
  return { ...parseFeed(yaml, 'inferred feed'), ignore: ['*'], isFitted: true };
}

async function startFeed(findings: Findings, earlier: Earlier): Promise<Inferred> {
  const { sources, top, steps, options } = findings;
  let design = designOf(findings, earlier, undefined);
  let key: ChosenKey | undefined;
  if (options.key !== undefined) {
    const isInRecord = findKey(design, options.key, steps.namespaces()) !== undefined;
    const container = isInRecord || options.records !== undefined ? undefined : containerWith(top, options.key);
    if (container)
      return inferFeed(sources, { ...options, records: printPath(fromRoot(container.path), steps.namespaces()) });
    key = keyNamed(options.key, design, findings);
    design = designOf(findings, earlier, key);
  }
  keepLiveTypes(design, options.liveTables ?? []);
  const settings = [...findings.settings, ...namespacesOf(design, steps)];
  const files = sources.flatMap(({ name, names }) => names ?? name);
  const count = findRecordCount(top);
  const recordCount = count && printPath(fromRoot(count), steps.namespaces());
  return {
    yaml: newFeed(design, { files, xsd: options.xsd, settings, key, recordCount }, steps.namespaces()),
    // With --infer nobody reads the feed, and a repair or a guessed encoding must not pass without a word.
    notes: settings.filter(({ comment }) => comment).map((setting) => `Set ${settingLine(setting)}`),
    likelyKey: likelyKeyOf(design),
  };
}

/** Statistics lead to most changes. A trial finds the rest, each of which may call for more. */
async function extendFeed(findings: Findings, editor: FeedEditor, earlierOf: () => Earlier): Promise<Inferred> {
  const { sources, steps, options } = findings;
  const { isInferred } = earlierOf();
  const original = String(editor);
  for (const setting of [...findings.settings, ...namespacesOf({ records: [], tables: [] }, steps)])
    editor.addSetting(setting);
  if (isInferred && options.isUpdate) continueRecordNumbers(editor);

  let design: Design;
  do {
    widenColumns(editor, earlierOf());
    if (options.key !== undefined) setKey(options.key, findings, editor, earlierOf());
    const earlier = earlierOf();
    const { feed } = editor;
    design = designOf(findings, earlier, feed.merge && keyOfFeed(earlier, feed, feed.merge));
    new Extension(editor, earlier, steps).addTables(design);
  } while (meetNeeds(editor, await tryFeed(sources, editor.feed, options.signal)));

  if (isInferred && String(editor) !== original) editor.addSetting(MAY_BE_EMPTY, false);
  return { yaml: String(editor), notes: editor.notes, likelyKey: likelyKeyOf(design) };
}

/** Earlier releases joined the tables by `record-number()`, which starts again in each file. */
function continueRecordNumbers(editor: FeedEditor): void {
  const { tables, namespaces } = editor.feed;
  for (const table of tables) {
    for (const column of table.columns)
      if (parseExpression(column.path, namespaces).kind === 'record-number')
        editor.setColumnKeys(table, column, { path: printExpression({ kind: 'record-id' }, namespaces) });
  }
}

function setKey(name: string, findings: Findings, editor: FeedEditor, earlier: Earlier): void {
  const { merge } = editor.feed;
  const namespaces = findings.steps.namespaces();
  if (merge?.key.length === 1 && [merge.key[0].name, merge.key[0].path].some((each) => wordsOf(each) === wordsOf(name)))
    return;
  const design = designOf(findings, earlier, undefined);
  if (!merge) {
    const key = keyNamed(name, design, findings);
    new Extension(editor, earlier, findings.steps).addKey(key, findings.options.isUpdate ?? false);
    return;
  }
  const paths = findKey(design, name, namespaces)?.columns.map(({ expression }) =>
    printExpression(expression, namespaces),
  );
  if (String(paths) === String(merge.key.map(({ path }) => path))) return;
  throw new UsageError(
    `The feed is already keyed by ${merge.key.map((column) => column.name).join(', ')}, and cannot change to ${printable(name)}. Leave --key out.`,
  );
}

function keyNamed(name: string, design: Design, { sources, steps, options }: Findings): ChosenKey {
  const key = findKey(design, name, steps.namespaces());
  if (!key) throw noSuchKey(design, name);
  checkKey(key, name, sources.length === 1 && !options.extend);
  return key;
}

function designOf({ top, options }: Findings, earlier: Earlier, key: RecordKey | undefined): Design {
  const liveTables = (options.liveTables ?? []).map(({ name }) => name);
  return designTables(top, { earlier, key, isUpdate: options.isUpdate ?? false, liveTables });
}

function likelyKeyOf(design: Design): Inferred['likelyKey'] {
  const [table] = recordTables(design);
  const isJoined = table && design.tables.some(({ parent }) => parent === table);
  return isJoined && table.likelyKey !== undefined ? { table: table.name, field: table.likelyKey } : undefined;
}

/** Only local names are compared, so a prefix needs no URI. */
function chosenRecords(text: string): Path {
  const prefixes = Object.fromEntries(text.split(/[^\p{L}\p{M}\d_.-]/u).map((word) => [word, word]));
  const path = parseElementPath(text, prefixes);
  if (path.every(({ absolute, steps }) => absolute && steps.every(({ predicates }) => predicates.length === 0)))
    return path;
  throw new UsageError('--records takes a path from the root with no predicates, such as /catalog/book or //book.');
}
