// The names of inferred feeds, tables and columns.

/** Leaves room for a suffix within PostgreSQL's 63. */
export const MAX_NAME_BYTES = 58;

/** An XML name without its prefix. */
export function localName(name: string): string {
  return name.slice(name.indexOf(':') + 1);
}

export function snakeCase(name: string | null): string {
  return wordsOf(name ?? '') || 'value';
}

export function wordsOf(text: string): string {
  return text
    .replace(/([\p{Ll}\d])(\p{Lu})|(\p{Lu})(\p{Lu}\p{Ll}{2})/gu, '$1$3_$2$4')
    .toLowerCase()
    .replace(/[^\p{L}\p{M}\d]+/gu, '_')
    .replace(/^_|_$/g, '');
}

/** Adds the name that it returns to `taken`. */
export function uniqueName(wanted: string, taken: Set<string>): string {
  // A long name is shortened from the front, since its end is the most specific part.
  let base = wanted;
  while (Buffer.byteLength(base) > MAX_NAME_BYTES) base = base.replace(/^[^_]*_(?=.)|.$/u, '');
  let name = base;
  for (let suffix = 2; taken.has(name); suffix++) name = `${base}_${suffix}`;
  taken.add(name);
  return name;
}

export function asFeedName(name: string): string {
  return snakeCase(localName(name))
    .replace(/[^a-z]+/g, '_')
    .replace(/^_|_$/g, '')
    .slice(0, 60);
}

/** The file's name without dates and extensions, so that tomorrow's file gives the same one. It may be empty. */
export function feedNameOf(file: string): string {
  return file === 'stdin' ? '' : asFeedName(file.replace(/(?:\.[A-Za-z]\w{1,3})+$/, ''));
}

export function globOf(file: string): string {
  return file.replace(/\d+|[^\p{L}_. -]/gu, '*').replace(/\*(?:[*_.-]*\*)?/g, '*');
}
