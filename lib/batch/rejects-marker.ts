// A file of mended rejects says so at its top. Loaded like any other, it would replace the tables with its few records.
import { LoadError } from '../errors.ts';
import type { Feed, Mode } from '../feed/feed.ts';
import type { Source } from '../source/source.ts';
import { formatLocation } from '../text.ts';
import type { Load } from './load.ts';

const MARK = /<\?xmlsluice mends="(append|merge)"\?>/;
const HEAD_BYTES = 512;

/** For the rejects of a load that was published in this mode. */
export function rejectsMarker(mode: Mode): string {
  return `<?xmlsluice mends="${mode === 'merge' ? 'merge' : 'append'}"?>`;
}

/** What a marked file changes about its load: it adds to the live rows, and has no turn among the serials. */
export async function readRejectsMarker(
  source: Source,
  feed: Feed,
): Promise<Pick<Load, 'mode' | 'serial'> | undefined> {
  const head = await source.read(0, Math.min(HEAD_BYTES, source.size));
  // An editor may have saved it as UTF-16.
  const mode = MARK.exec(head.toString('latin1').replaceAll('\0', ''))?.[1] as Mode | undefined;
  if (mode === 'merge' && !feed.merge) {
    throw new LoadError(
      `${formatLocation(source.name)}: It mends a merge, but the feed has no \`merge.key\`. Restore that, or remove the file's xmlsluice line and choose a mode.`,
    );
  }
  return mode && { mode, serial: null };
}
