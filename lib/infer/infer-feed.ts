import { UsageError } from '../errors.ts';
import { parseFeed } from '../feed/read.ts';
import { parseElementPath } from '../path/parse.ts';
import { type Path, type Step, testsIn } from '../path/path.ts';
import { printPath } from '../path/print.ts';
import type { Source } from '../source/source.ts';
import { formatLocation, listSome, printable } from '../text.ts';
import type { Namespaces } from '../xml/scopes.ts';
import { fromRoot, isAmong, layoutOf } from './containers.ts';
import { type Design, designTables } from './design.ts';
import { Earlier } from './earlier.ts';
import { Extension } from './extend.ts';
import { inspect } from './inspect.ts';
import { keepLiveTypes, type LiveTable } from './live-types.ts';
import { asFeedName, feedNameOf, globOf } from './naming.ts';
import { settingLine, tableLines, yamlScalar } from './render.ts';
import { groupSameShapes } from './same-shape.ts';
import { addRepeats, addTypes, outlineFrom, statsFromSchema } from './schema-stats.ts';
import { type Setting, type Settings, settingsFor } from './settings.ts';
import type { ElementStats } from './stats.ts';
import { StepNamer } from './step-namer.ts';

export interface InferOptions extends Omit<Settings, 'documents'> {
  records?: string | undefined;
  /** The path of an XML Schema. */
  xsd?: string | undefined;
  /** A feed to widen. `file` names it in messages, and the files that it names are relative to it. */
  extend?: { yaml: string; file: string } | undefined;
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
}

/** Writes a feed that loads the files with every value. It reads them whole, so that the types fit. */
export async function inferFeed(sources: Source[], options: InferOptions): Promise<Inferred> {
  const { dtd, encoding, entries, extend, liveTables = [], signal } = options;
  const feed = extend && parseFeed(extend.yaml, extend.file);
  if (feed?.xslt)
    throw new UsageError('A feed with `xslt` cannot be extended, since its paths do not read the file itself.');
  const records =
    options.records === undefined
      ? feed && parseElementPath(feed.records, feed.namespaces)
      : chosenRecords(options.records);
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
          earlier: feed,
          isPreview: options.isPreview,
          signal,
          refine: schema && ((top) => addRepeats(top, schema)),
        });
  if (options.records !== undefined && !layout.hasNamedRecords)
    throw new UsageError(`--records ${printable(options.records)} matches nothing. Check the path, or leave it out.`);
  const top = survey?.top ?? (schema as ElementStats);
  if (survey && schema) addTypes(top, schema);

  const earlier = new Earlier(top, feed, steps);
  const isOutside = (stats: ElementStats): boolean =>
    isAmong('containers', layout, stats) || isAmong('headers', layout, stats);
  groupSameShapes(top, steps, (stats) => earlier.known.has(stats) || isOutside(stats));
  const design = designTables(
    top,
    layout,
    earlier,
    liveTables.map(({ name }) => name),
  );
  keepLiveTypes(design, liveTables);
  const keys = [...settingsFor(settings, given, survey), ...namespacesOf(design, steps)];
  const namespaces = steps.namespaces();
  const notes = [...layout.containers]
    .filter(({ parent, hasText }) => parent && hasText)
    .map(({ path }) => printable(printPath(fromRoot(path), namespaces)))
    .map((path) => `${path} has text between its records, which no column can read.`);
  if (!extend || !feed) {
    // With --infer nobody reads the feed, and a repair or a guessed encoding must not pass without a word.
    const guesses = keys.filter(({ comment }) => comment).map((setting) => `Set ${settingLine(setting)}`);
    return { yaml: newFeed(sources, options.xsd, design, keys, namespaces), notes: [...guesses, ...notes] };
  }

  const extension = new Extension(extend.yaml, feed, earlier, { ...feed.namespaces, ...namespaces });
  extension.addSettings(keys);
  extension.widenColumns();
  extension.addTables(design);
  return { yaml: String(extension), notes: [...extension.changes, ...notes] };
}

/** Only local names are compared, so a prefix needs no URI. */
function chosenRecords(text: string): Path {
  const prefixes = Object.fromEntries(text.split(/[^\p{L}\p{M}\d_.-]/u).map((word) => [word, word]));
  const path = parseElementPath(text, prefixes);
  if (path.every(({ absolute, steps }) => absolute && steps.every(({ predicates }) => predicates.length === 0)))
    return path;
  throw new UsageError('--records takes a path from the root with no predicates, such as /catalog/book or //book.');
}

function namespacesOf({ records, tables }: Design, steps: StepNamer): Setting[] {
  const urisIn = ({ uri, predicates }: Step): (string | null)[] => [
    uri,
    ...testsIn(predicates).flatMap((test) => test.steps.flatMap(urisIn)),
  ];
  const branches = [
    ...records,
    ...tables.flatMap(({ rows, columns }) =>
      [rows ?? [], ...columns.map(({ expression }) => expression.path ?? [])].flat(),
    ),
  ];
  const uris = new Set(branches.flatMap((branch) => branch.steps.flatMap(urisIn)));
  const used = Object.entries(steps.namespaces()).filter(
    ([prefix, uri]) => uris.has(uri) || steps.undeclared.has(prefix),
  );
  return used.length === 0 ? [] : [{ key: 'namespaces', value: Object.fromEntries(used) }];
}

function newFeed(
  sources: Source[],
  xsd: string | undefined,
  { records, tables }: Design,
  settings: Setting[],
  namespaces: Namespaces,
): string {
  const names = sources.map(({ name }) => name);
  const globs = [...new Set(names.map(globOf))];
  const origin = listSome(
    names.length > 0 ? names.map((name) => formatLocation(name)) : [printable(xsd?.split(/[\\/]/).pop() ?? '')],
    3,
  );
  const keys: Setting[] = [
    { key: 'name', value: feedNameOf(names[0] ?? 'stdin') || asFeedName(tables[0].name) || 'feed' },
    ...(globs.length > 0 ? [{ key: 'files', value: globs.length > 1 ? globs : globs[0] }] : []),
    { key: 'records', value: printPath(records, namespaces), comment: 'each is loaded or rejected whole' },
    ...settings,
  ];
  const keyLines = (setting: Setting): string[] =>
    setting.key === 'namespaces'
      ? [
          'namespaces:',
          ...Object.entries(setting.value).map(([prefix, uri]) => `  ${yamlScalar(prefix)}: ${yamlScalar(uri)}`),
        ]
      : [settingLine(setting)];
  const lines = [
    `# Inferred from ${origin}. Check the types against the supplier's specification.`,
    '# Then rename what you like, delete what you do not need, and give each table its `key` and `indexes`.',
    ...keys.flatMap(keyLines),
    'tables:',
    ...tables.flatMap((table) => tableLines(table, namespaces)).map((line) => `  ${line}`),
  ];
  return `${lines.join('\n')}\n`;
}
