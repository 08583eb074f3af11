// The feed keys that say how to read a file, and how to tell that a file needs them.
import { MB } from '../size.ts';
import { plural } from '../text.ts';
import type { Survey } from './survey.ts';

export interface Settings {
  /** An absolute path. */
  dtd?: string | undefined;
  encoding?: string | undefined;
  entries?: string | undefined;
  documents?: 'many' | undefined;
}

/** A top-level key of the feed. */
export interface Setting {
  key: string;
  value: string | number | string[] | Record<string, string>;
  comment?: string | undefined;
}

const DEFAULT_RECORD_SIZE = 64 * MB;
const FAULTS = { ampersands: 'bare ampersand', entities: 'HTML entity reference', bytes: 'invalid byte' };
const REASONS: Record<keyof Settings, string | undefined> = {
  dtd: undefined,
  encoding: 'guessed for each file, since this one does not declare its real encoding',
  entries: 'the archive holds other files too',
  documents: 'the file has more than one root element',
};

/** `given` is what the user chose, which needs no comment. */
export function settingsFor(settings: Settings, given: Settings, survey: Survey | undefined): Setting[] {
  const found: Setting[] = (Object.keys(REASONS) as (keyof Settings)[]).flatMap((key) => {
    const value = settings[key];
    return value === undefined ? [] : [{ key, value, comment: given[key] === undefined ? REASONS[key] : undefined }];
  });
  if (!survey) return found;
  const { faults, unreadable, firstProblem, largestRecord } = survey;
  const repairs = (Object.keys(FAULTS) as (keyof typeof FAULTS)[]).filter((kind) => faults[kind] > 0);
  if (repairs.length > 0) {
    const counts = repairs.map((kind) => plural(faults[kind], FAULTS[kind]));
    found.push({ key: 'repair', value: repairs, comment: `the file has ${counts.join(', ')}` });
  }
  if (faults.characters > 0) {
    const comment = `the file has ${plural(faults.characters, 'character')} that XML forbids`;
    found.push({ key: 'forbiddenCharacters', value: 'replace', comment });
  }
  if (unreadable > 0) {
    const comment = `${plural(unreadable, 'record')} cannot be read. The first: ${firstProblem}`;
    found.push({ key: 'maxRejects', value: unreadable, comment });
  }
  if (largestRecord > DEFAULT_RECORD_SIZE)
    found.push({
      key: 'limits',
      value: { recordSize: '400MB' },
      comment: 'a record is larger than the default allows',
    });
  return found;
}
