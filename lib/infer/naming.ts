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

/** Whether a name or a path that the user gave may mean an element or attribute of this name. */
export function endsInName(given: string, local: string | null): boolean {
  return wordsOf(given).replaceAll('_', '').endsWith(snakeCase(local).replaceAll('_', ''));
}

/** Hands out names that differ, and that fit PostgreSQL's limit. */
export class Names {
  private readonly taken: Set<string>;
  private readonly lastSuffixes = new Map<string, number>();

  constructor(taken: Iterable<string> = []) {
    this.taken = new Set(taken);
  }

  has(name: string): boolean {
    return this.taken.has(name);
  }

  take(wanted: string): string {
    const base = shortened(wanted);
    let [name, suffix] = [base, this.lastSuffixes.get(base) ?? 1];
    while (this.taken.has(name)) name = `${base}_${++suffix}`;
    this.lastSuffixes.set(base, suffix);
    this.taken.add(name);
    return name;
  }
}

/** A long name loses its first words, since its end is the most specific part. */
function shortened(name: string): string {
  const fits = (text: string): boolean => Buffer.byteLength(text) <= MAX_NAME_BYTES;
  if (fits(name)) return name;
  const words = name.split('_');
  let kept = words.pop() ?? '';
  while (words.length > 0 && fits(`${words.at(-1)}_${kept}`)) kept = `${words.pop()}_${kept}`;
  const letters = [...kept.slice(0, 2 * MAX_NAME_BYTES)];
  while (!fits(letters.join(''))) letters.pop();
  return letters.join('');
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

/** For several files as one load: the words that all their names have, or else the first one's. */
export function feedNameOfAll(files: string[]): string {
  const [first, ...others] = [...new Set(files.map(feedNameOf))].map((name) => name.split('_'));
  const shared = first.filter((word) => others.every((words) => words.includes(word)));
  return (shared.length > 0 ? shared : first).join('_');
}

export function globOf(file: string): string {
  return file.replace(/\d+|[^\p{L}_. -]/gu, '*').replace(/\*(?:[*_.-]*\*)?/g, '*');
}
