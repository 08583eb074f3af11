// Reads the checksum that a supplier publishes for a file.

import { formatSize, MB } from '../size.ts';
import { peek } from '../source/chunks.ts';
import { checkNotErrorPage } from './error-pages.ts';
import { AbsentError, PullError } from './protocol.ts';
import type { Site } from './site.ts';
import { parseUrl } from './urls.ts';

const MAX_BYTES = 16 * MB;
/** By the number of hex digits. */
const ALGORITHMS = { 32: 'md5', 40: 'sha1', 64: 'sha256', 128: 'sha512' } as const;
const HEX = '[0-9a-f]{128}|[0-9a-f]{64}|[0-9a-f]{40}|[0-9a-f]{32}';
/** As `sha256sum` writes it; as OpenSSL and BSD do; and with the name first. */
const FORMS = [
  `^\\\\?(?:(?:md5|sha-?\\d+)[:=] ?)?(?<hex>${HEX})(?:\\s+\\*?(?<name>.+))?$`,
  `^\\\\?(?:md5|sha(?:2-|-)?(?:1|256|512)) ?\\((?<name>.*)\\) ?= ?(?<hex>${HEX})$`,
  `^(?<name>[^(]+?)[\\s:,;=]+(?<hex>${HEX})$`,
].map((form) => new RegExp(form, 'i'));

export type Algorithm = (typeof ALGORITHMS)[keyof typeof ALGORITHMS];

export interface Checksum {
  algorithm: Algorithm;
  hex: string;
}

export function checksumUrl(site: Site, file: URL, name: string): URL | undefined {
  const { checksum } = site.source;
  if (checksum === undefined) return undefined;
  const parts = checksum.split(/(?<!\$)\{name\}/).map((part) => site.variables.fillUrl(part));
  const url = parseUrl(parts.join(encodeURIComponent(name)), file);
  if (!url) throw new PullError("The source's `checksum` does not make a valid address.");
  return url;
}

/** `names` are those that the file goes by. The first stands for {name}. */
export async function fetchChecksum(site: Site, file: URL, names: string[]): Promise<Checksum | undefined> {
  const url = checksumUrl(site, file, names[0]);
  if (!url) return undefined;
  const read = async (): Promise<Checksum> => {
    const { chunks, headers, close } = await site.open(url, {});
    const { head } = await site.limit(peek(chunks, MAX_BYTES)).finally(close);
    if (head.length >= MAX_BYTES) throw new PullError(`It is too large for checksums: over ${formatSize(MAX_BYTES)}.`);
    checkNotErrorPage(head, headers?.['content-type']);
    const isOwn = site.source.checksum?.includes('{name}') === true;
    return findChecksum(head.toString(head[0] === 0xff ? 'utf16le' : 'utf8'), names, isOwn);
  };
  return site.retry(url, read).catch((error: unknown) => {
    // It must not pass for the absence of the file itself.
    throw error instanceof AbsentError ? new PullError(`Its checksum cannot be read. ${error.message}`) : error;
  });
}

/** `isOwn` says that the text is about this file alone, whatever it calls it. */
export function findChecksum(text: string, names: string[], isOwn: boolean): Checksum {
  const all = text.split(/[\r\n]+/).flatMap((line) => {
    const trimmed = line.trim().slice(0, 2000);
    const { hex, name = '' } = FORMS.map((form) => form.exec(trimmed)?.groups).find(Boolean) ?? {};
    return hex ? [{ hex: hex.toLowerCase(), name: name.split(/[/\\]/).at(-1) ?? '' }] : [];
  });
  const named = all.filter(({ name }) => names.includes(name));
  const isAboutOne = new Set(all.map(({ name }) => name)).size === 1;
  const unnamed = all.filter(({ name }) => isAboutOne && (isOwn || ['', '-', 'stdin'].includes(name)));
  const [strongest] = (named.length > 0 ? named : unnamed).sort((a, b) => b.hex.length - a.hex.length);
  if (!strongest) throw new PullError(`It has no MD5, SHA-1, SHA-256 or SHA-512 checksum for ${names[0]}.`);
  return { algorithm: ALGORITHMS[strongest.hex.length as keyof typeof ALGORITHMS], hex: strongest.hex };
}
