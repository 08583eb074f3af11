// Runs the two passes over the files, again if the first guess about them turns out wrong.
import { LoadError } from '../errors.ts';
import type { Feed } from '../feed/feed.ts';
import { parseFeed } from '../feed/read.ts';
import type { Path } from '../path/path.ts';
import { printPath } from '../path/print.ts';
import { MB } from '../size.ts';
import { AUTO } from '../source/encoding.ts';
import type { Source } from '../source/source.ts';
import { formatLocation } from '../text.ts';
import { isMisleading, type Layout, layoutOf } from './containers.ts';
import { type Outline, sampleOf } from './outline.ts';
import type { Settings } from './settings.ts';
import type { StepNamer } from './step-namer.ts';
import { PROBE_TABLES, Survey } from './survey.ts';

export interface Inspection {
  settings: Settings;
  layout: Layout;
  survey: Survey;
}

export interface InspectOptions {
  steps: StepNamer;
  records: Path | undefined;
  /** The field that is to be the records' key. */
  key: string | undefined;
  /** A feed whose DTD and limits apply. */
  earlier: Feed | undefined;
  /** Adds what a schema knows to an outline. */
  refine: ((top: Outline) => void) | undefined;
  isPreview: boolean | undefined;
  signal: AbortSignal | undefined;
}

const SAMPLE_BYTES = 8 * MB;

export async function inspect(
  sources: Source[],
  given: Settings,
  options: InspectOptions,
  maxBytes = SAMPLE_BYTES,
): Promise<Inspection> {
  const { steps, isPreview, signal } = options;
  const encoding = given.encoding ?? AUTO;
  const sample = await sampleOf(sources, { ...given, encoding }, steps, maxBytes, signal);
  options.refine?.(sample.top);
  const settings: Settings = {
    ...given,
    entries: given.entries ?? (sample.hasOtherEntries && sample.isWhole ? '*.xml' : undefined),
    documents: given.documents ?? (sample.hasSeveralRoots ? 'many' : undefined),
  };
  const layout = layoutOf(sample, options.records);
  const survey = new Survey({ isPreview, key: options.key });
  const probe = probeFor(layout, { ...settings, encoding }, options);
  try {
    for (const source of sources) await survey.add(source, probe, steps, signal);
  } catch (error) {
    if (!(error instanceof LoadError) || !sample.isTooDeep) throw error;
    throw new LoadError(`${error.message} Its elements also nest deeper than \`limits.depth\` allows.`);
  }

  if (!isPreview && !sample.isWhole && maxBytes === SAMPLE_BYTES && isMisleading(layout, survey))
    return inspect(sources, given, options, Number.POSITIVE_INFINITY);
  // An earlier feed's load decides what an empty file means.
  if (survey.unreadable === survey.records && !(options.earlier && survey.records === 0))
    throw new LoadError(
      survey.firstProblem ?? `${formatLocation(sources[0].name)} has no records to infer a feed from.`,
    );
  return { settings: survey.hasGuessedEncoding ? { ...settings, encoding } : settings, layout, survey };
}

/** A feed that takes every element as a record or within one, and accepts every fault that can be repaired. */
function probeFor(layout: Layout, settings: Settings, { steps, earlier }: InspectOptions): Feed {
  const content = {
    name: 'probe',
    records: printPath(layout.everything, steps.namespaces()),
    ...settings,
    repair: ['ampersands', 'entities', 'bytes'],
    forbiddenCharacters: 'replace',
    namespaces: steps.namespaces(),
    limits: { recordSize: '400MB' },
    tables: PROBE_TABLES,
  };
  const probe = parseFeed(JSON.stringify(content), 'inferred feed');
  if (!earlier) return probe;
  return {
    ...probe,
    dtd: probe.dtd ?? earlier.dtd,
    limits: { ...earlier.limits, recordSize: probe.limits.recordSize },
  };
}
