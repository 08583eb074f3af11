// What each protocol provides, and the ways in which a pull fails.
import { codeOf, LoadError, messageOf } from '../errors.ts';
import type { FeedSource } from '../feed/feed.ts';
import { formatSize, MB } from '../size.ts';
import type { Chunks } from '../source/source.ts';
import { formatCount } from '../text.ts';

export const MAX_LISTING_BYTES = 32 * MB;
export const MAX_LISTED_FILES = 200_000;

/** What a server says of a file's content, by which a change is known. */
export interface Validator {
  etag?: string | undefined;
  modified?: string | undefined;
  size?: number | undefined;
}

export interface OpenRequest {
  /** The content is not wanted if it still has this validator. */
  known?: Validator | undefined;
  /** The content is wanted from here, if it still has this validator. */
  resume?: { offset: number; validator: Validator } | undefined;
  /** The content will not be read. */
  isProbe?: boolean | undefined;
}

export interface OpenFile {
  validator: Validator;
  /** Where `chunks` begins: at `resume.offset`, or else at 0. */
  offset: number;
  /** Whether a later request could go on from the middle. */
  canResume: boolean;
  /** Where redirects led. */
  url: URL;
  headers?: Record<string, string | undefined>;
  chunks: Chunks;
  close(): void;
}

export interface Listed {
  url: URL;
  /** What the listing calls it, apart from its address: a link's text, for one. */
  labels?: string[];
  /** A bare name that may be no address at all. */
  isGuess?: boolean;
  modified?: Date | undefined;
}

export interface Listing {
  files: Listed[];
  /** It says that it goes on, but gives no address to follow. */
  hasMore?: boolean | undefined;
}

export interface Protocol {
  open(url: URL, request: OpenRequest): Promise<OpenFile>;
  list(url: URL): Promise<Listing>;
  /** Ends its connections. The next call makes new ones. */
  close(): void;
}

/** With their variables filled in. They are for the source's own origin. Any other gets none of them. */
export type Credentials = Pick<FeedSource, 'headers' | 'user' | 'password' | 'privateKey' | 'passphrase' | 'hostKeys'>;

export class PullError extends LoadError {
  override readonly name: string = 'PullError';
}

/** The file is not there, or the server will not say that it is. */
export class AbsentError extends PullError {}

/** Another attempt may succeed. */
export class TemporaryError extends PullError {
  constructor(
    message: string,
    readonly retryAfterMs = 0,
  ) {
    super(message);
  }
}

/** The bytes so far are of no use, and the download must start again. */
export class StartAgainError extends PullError {}

export function changedMeanwhile(): StartAgainError {
  return new StartAgainError('It changed while it was being downloaded. The supplier may still be writing it.');
}

export function silence(): TemporaryError {
  return new TemporaryError("The server did not answer in time. If it is slow, raise the source's `timeout`.");
}

export function checkListingSize(files: number, bytes = 0): void {
  if (files <= MAX_LISTED_FILES && bytes <= MAX_LISTING_BYTES) return;
  throw new PullError(
    `The listing has more than ${formatCount(MAX_LISTED_FILES)} files or ${formatSize(MAX_LISTING_BYTES)}. Give the address of a smaller one.`,
  );
}

/** For an error of a socket or a library. Only a certificate's fault is sure to come again. */
export function connectionError(error: unknown): PullError {
  if (error instanceof PullError) return error;
  const raw = messageOf(error).trim().replace(/\.$/, '');
  const message = raw.replace(/^.*:SSL routines:\w*:([^:]+).*/s, 'TLS says "$1"');
  if (/time ?out|timed out/i.test(message)) return silence();
  if (!/CERT|SELF_SIGNED|UNABLE_TO_VERIFY|INVALID_CA/.test(codeOf(error)))
    return new TemporaryError(`The connection failed: ${message}.`);
  return new PullError(
    `The server's certificate is not trusted: ${message}. If a private authority signed it, name that one's file in NODE_EXTRA_CA_CERTS.`,
  );
}

/** False if they differ, or say too little to tell. */
export function isSameContent(a: Validator, b: Validator): boolean {
  if (a.size !== undefined && b.size !== undefined && a.size !== b.size) return false;
  if (a.etag !== undefined || b.etag !== undefined) return a.etag === b.etag;
  return a.modified !== undefined && a.modified === b.modified;
}

/** For the protocols that can start anywhere in a file. */
export function offsetFor({ resume }: OpenRequest, validator: Validator): number {
  return resume && isSameContent(resume.validator, validator) ? resume.offset : 0;
}
