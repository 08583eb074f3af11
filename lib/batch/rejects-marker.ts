// A file from `rejects --xml` has a marker at its top. Without it, those few records would replace the tables.
import type { Mode } from '../feed/modes.ts';
import type { Source } from '../source/source.ts';

const MARKER = /<\?xmlsluice mends="(append|merge)"\?>/;
const HEAD_BYTES = 512;

export function rejectsMarker(mode: Mode): string {
  return `<?xmlsluice mends="${mode}"?>`;
}

/** The mode that the file's marker asks for, if it has one. */
export async function readRejectsMarker(source: Source): Promise<Mode | undefined> {
  const head = await source.read(0, Math.min(HEAD_BYTES, source.size));
  // An editor may have saved it as UTF-16.
  return MARKER.exec(head.toString('latin1').replaceAll('\0', ''))?.[1] as Mode | undefined;
}
