// One version of one file, as a stream that is checked, and that goes on where it broke off.
import { createMD5, createSHA1, createSHA256, createSHA512, type IHasher } from 'hash-wasm';
import type { Chunks } from '../source/source.ts';
import { formatCount } from '../text.ts';
import type { Checksum } from './checksums.ts';
import {
  changedMeanwhile,
  isSameContent,
  type OpenFile,
  PullError,
  StartAgainError,
  TemporaryError,
  type Validator,
} from './protocol.ts';
import type { Site } from './site.ts';

/** Node's own hashes cannot be saved half way. */
const HASHERS = { md5: createMD5, sha1: createSHA1, sha256: createSHA256, sha512: createSHA512 };

/** All that another process needs to go on with a download. It is JSON, and holds no secret. */
export interface Checkpoint {
  version: 1;
  address: string;
  name: string;
  validator: Validator;
  /** How many bytes have been handed over. */
  offset: number;
  /** They are the whole file, and have been checked. */
  isComplete: boolean;
  checksum?: Checksum | undefined;
  /** The states of the SHA-256 and of the checksum's hash, in base64. */
  hashes: string[];
}

export type DownloadStart = Pick<Checkpoint, 'address' | 'name' | 'validator' | 'checksum'> & Partial<Checkpoint>;

export class Download {
  readonly address: string;
  /** It has no folders, and is safe as the end of a path or a key. */
  readonly name: string;
  readonly size: number | undefined;
  /** Where `chunks` begins. It is 0, or the offset of the checkpoint that the receiver gave. */
  readonly offset: number;
  /** It ends without an error only if the length and the checksum are right. */
  readonly chunks: Chunks;
  /** Set once `chunks` has ended. */
  sha256: string | undefined;
  private position: number;
  private hashers: IHasher[] = [];

  /** With no `file`, the download is complete already. */
  constructor(
    private readonly site: Site,
    private readonly url: URL,
    private readonly start: DownloadStart,
    private file: OpenFile | undefined,
  ) {
    this.address = start.address;
    this.name = start.name;
    this.size = start.validator.size;
    this.offset = start.offset ?? 0;
    this.position = this.offset;
    this.chunks = this.read();
  }

  /** The state after the last chunk that was handed over. Undefined if the server could not go on from there. */
  checkpoint(): Checkpoint | undefined {
    const isComplete = this.sha256 !== undefined;
    if (!isComplete && !(this.file?.canResume && this.hashers.length > 0)) return undefined;
    const { address, name, validator, checksum } = this.start;
    const hashes = this.hashers.map((hasher) => Buffer.from(hasher.save()).toString('base64'));
    return { version: 1, address, name, validator, offset: this.position, isComplete, checksum, hashes };
  }

  close(): void {
    this.file?.close();
  }

  private async *read(): Chunks {
    const { checksum, hashes } = this.start;
    const algorithms = new Set(['sha256' as const, checksum?.algorithm ?? 'sha256']);
    this.hashers = await Promise.all([...algorithms].map((algorithm) => HASHERS[algorithm]()));
    for (const [at, state] of hashes?.entries() ?? []) this.hashers[at].load(Buffer.from(state, 'base64'));

    let failures = 0;
    for (let isBroken = false; this.file; isBroken = true) {
      const before = this.position;
      try {
        if (isBroken) await this.reopen(this.file);
        yield* this.readOnce(this.file);
        break;
      } catch (error) {
        failures = this.position > before && this.file.canResume ? 1 : failures + 1;
        await this.site.pauseAfter(error, this.url, failures);
      } finally {
        this.close();
      }
    }

    const digests = this.hashers.map((hasher) => {
      const state = hasher.save();
      const digest = hasher.digest('hex');
      hasher.load(state);
      return digest;
    });
    if (checksum && digests.at(-1) !== checksum.hex) {
      const found = `Its ${checksum.algorithm} checksum is ${digests.at(-1)}, but the supplier gives ${checksum.hex}.`;
      throw this.site.located(
        new PullError(`${found} It is damaged, or is being replaced. Pull again later.`),
        this.url,
      );
    }
    this.sha256 = digests[0];
  }

  private async *readOnce({ chunks }: OpenFile): Chunks {
    const iterator = chunks[Symbol.asyncIterator]();
    for (;;) {
      const { done, value } = await this.site.limit(iterator.next());
      if (done) break;
      this.position += value.length;
      if (this.position > (this.size ?? Infinity)) throw changedMeanwhile();
      for (const hasher of this.hashers) hasher.update(value);
      yield value;
    }
    if (this.position < (this.size ?? 0))
      throw new TemporaryError(`It ended after ${formatCount(this.position)} of ${formatCount(this.size ?? 0)} bytes.`);
  }

  private async reopen({ canResume }: OpenFile): Promise<void> {
    const { validator } = this.start;
    if (!canResume) throw new StartAgainError('The download broke off, and the server cannot resume it.');
    const resume = this.position > 0 ? { offset: this.position, validator } : undefined;
    this.file = await this.site.open(this.url, { resume });
    if (!isSameContent(this.file.validator, validator)) throw changedMeanwhile();
    if (this.file.offset !== this.position)
      throw new StartAgainError('The download broke off, and the server cannot resume it.');
  }
}
