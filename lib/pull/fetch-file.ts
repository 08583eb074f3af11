// Gets one file into a receiver, unless it is the one that was pulled before.

import type { Feed } from '../feed/feed.ts';
import { serialFor } from '../feed/file-names.ts';
import { peek } from '../source/chunks.ts';
import { fetchChecksum } from './checksums.ts';
import { Download, type DownloadStart } from './download.ts';
import { checkNotErrorPage, PAGE_HEAD_BYTES } from './error-pages.ts';
import type { Candidate } from './find-files.ts';
import { isSameContent, type OpenFile, StartAgainError, type Validator } from './protocol.ts';
import type { Delivery, PulledFile, Receiver } from './receiver.ts';
import { MAX_ATTEMPTS, type Site } from './site.ts';
import { dispositionName, folderOf, nameOf, safeName } from './urls.ts';

export type Fetched<T> = Delivery<T>['files'][number];

export interface Fetching<T> {
  site: Site;
  feed: Pick<Feed, 'serial' | 'records'>;
  receiver: Receiver<T>;
}

/** Undefined if it is as `known`. */
export async function fetchFile<T>(
  fetching: Fetching<T>,
  file: Candidate,
  known: PulledFile | undefined,
): Promise<Fetched<T> | undefined> {
  const { receiver } = fetching;
  for (let attempt = 1; ; attempt++) {
    const started = await startDownload(fetching, file, known, attempt === 1);
    if (!started) return undefined;
    const { download, validator, path } = started;
    try {
      const saved = await receiver.save(download);
      const { address, name, sha256 } = download;
      if (sha256 === undefined) throw new Error('The receiver did not read the download to its end.');
      const pulled = { address, name, validator, sha256 };
      if (known?.sha256 !== sha256) return { pulled, path, saved };
      await receiver.drop(saved);
      await receiver.update([{ ...known, validator }]);
      return undefined;
    } catch (error) {
      if (!(error instanceof StartAgainError) || attempt === MAX_ATTEMPTS) throw error;
    } finally {
      download.close();
    }
  }
}

/** As `fetchFile`, but it reads a file only if nothing else can tell whether it has changed. */
export async function probeFile(
  fetching: Fetching<undefined>,
  file: Candidate,
  known: PulledFile | undefined,
): Promise<Fetched<undefined> | undefined> {
  const { site, feed } = fetching;
  const { url, address } = file;
  const found = (name: string, validator: Validator): Fetched<undefined> => ({
    pulled: { address, name: site.variables.mask(name), validator, sha256: '' },
    path: folderOf(url) + name,
    saved: undefined,
  });
  if (file.name !== undefined && !known) return found(file.name, {});
  const answer = await site.retry(url, () => site.open(url, { known: known?.validator, isProbe: true }));
  answer.close();
  const { validator } = answer;
  if (known && leadsToAnother(url, answer, known)) return found(file.name ?? nameOf(answer.url), {});
  if (known && isSameContent(known.validator, validator)) return undefined;
  if (known && (validator.etag ?? validator.modified) === undefined) return fetchFile(fetching, file, known);
  return found(file.name ?? nameOfAnswer(feed, url, answer), validator);
}

async function startDownload<T>(
  { site, feed, receiver }: Fetching<T>,
  candidate: Candidate,
  known: PulledFile | undefined,
  mayResume: boolean,
): Promise<({ download: Download; path: string } & Pick<PulledFile, 'validator'>) | undefined> {
  const { url, address } = candidate;
  const begin = (start: DownloadStart, file?: OpenFile, name = candidate.name ?? start.name) => ({
    download: new Download(site, url, start, file),
    validator: start.validator,
    path: folderOf(url) + name,
  });
  const stored = mayResume ? receiver.checkpointOf?.(address) : undefined;
  const checkpoint = stored?.version === 1 && stored.offset > 0 ? stored : undefined;
  if (checkpoint?.isComplete) return begin(checkpoint);

  return site.retry(url, async () => {
    let file = await site.open(url, checkpoint ? { resume: checkpoint } : { known: known?.validator });
    try {
      if (file.offset > 0 && checkpoint) return begin(checkpoint, file);
      if (known && isSameContent(known.validator, file.validator)) {
        file.close();
        if (!leadsToAnother(url, file, known)) return undefined;
        file = await site.open(url, {});
      }
      const name = candidate.name ?? nameOfAnswer(feed, url, file);
      // First, since FTP has one transfer at a time. A login page is the better thing to report, if both fail.
      const checksum = fetchChecksum(site, url, [nameInAddress(url, name), name]);
      await checksum.catch(() => {});
      const { head, chunks } = await site.limit(peek(file.chunks, PAGE_HEAD_BYTES));
      checkNotErrorPage(head, file.headers?.['content-type'], feed.records);
      const start = { address, name: site.variables.mask(name), validator: file.validator, checksum: await checksum };
      return begin(start, { ...file, chunks }, name);
    } catch (error) {
      file.close();
      throw error;
    }
  });
}

/** A validator speaks of one file only. When /latest moves on from v1.xml to v2.xml, that may have the same. */
function leadsToAnother(url: URL, file: OpenFile, known: PulledFile): boolean {
  const name = nameOf(file.url);
  return name !== nameOf(url) && name !== known.name && name.replace(/\d+/g, '') === known.name.replace(/\d+/g, '');
}

/** A checksum lies beside the file, so it is named after the address, unless that is a script's. */
function nameInAddress(url: URL, name: string): string {
  return looksLikeFile(nameOf(url)) ? nameOf(url) : name;
}

function looksLikeFile(name: string): boolean {
  return /\.[a-z0-9]{2,5}$/i.test(name) && !/\.(?:php|as[hp]x?|jsp|cgi|do|cfm|pl)$/i.test(name);
}

/** An address such as /latest says less than the one that it redirects to. */
function nameOfAnswer(feed: Pick<Feed, 'serial'>, url: URL, file: OpenFile): string {
  const names = [nameOf(url), nameOf(file.url), ...[...url.searchParams.values()].map(safeName).filter(looksLikeFile)];
  return (
    dispositionName(file.headers?.['content-disposition']) ||
    (names.find((name) => serialFor(feed, name) !== null) ?? names.find(looksLikeFile) ?? (names[0] || 'download'))
  );
}
