/** A file that can be read in ranges, and that does not change while it is read. */
export interface Source {
  /** If it is several files that the user has named: their names. */
  names?: string[] | undefined;
  /** The file's name without its folders. */
  readonly name: string;
  readonly size: number;
  /** Exactly the bytes from `start` up to `end`. */
  read(start: number, end: number): Promise<Buffer>;
  /** Set if it is several files that make one load. It then has no bytes of its own. */
  readonly files?: Entry[] | undefined;
}

export type Warn = (warning: string) => void;

export type Chunks = AsyncIterable<Buffer>;

/** A file inside an archive. It cannot be read once the next entry has been requested. */
export interface Entry {
  name: string;
  open(): Chunks;
  /** The archive marks it as a symbolic link. Its content is then its target's name, or nothing. */
  isLink?: boolean;
  /** It is a file that the user named, so it is never passed over. */
  isNamedByUser?: boolean;
  /** It is a hidden file of a folder. That is no part of the load, but draws a warning if it could be XML. */
  isLeftOut?: boolean;
}
