/** An expected failure. Its message says where, what and what to do, so it needs no stack trace. */
export class SluiceError extends Error {
  override readonly name: string = 'SluiceError';
}

/** The call is wrong: a flag, a setting or a file name. */
export class UsageError extends SluiceError {
  override readonly name: string = 'UsageError';
}

/** The feed file is wrong. */
export class FeedError extends UsageError {
  override readonly name: string = 'FeedError';
}

/** The load cannot succeed, however often it is tried. */
export class LoadError extends SluiceError {
  override readonly name: string = 'LoadError';
}

/** One record is bad. It is rejected, and the load goes on. */
export class RecordError extends SluiceError {
  override readonly name: string = 'RecordError';
}

/** An error from a check of the whole record. `lines` counts from the start of the record. */
export class LineError extends RecordError {
  constructor(
    message: string,
    readonly lines: number,
  ) {
    super(message);
  }
}

/** Something else must finish first. Nothing has changed, and the same call can be made again. */
export class NotYetError extends SluiceError {
  override readonly name: string = 'NotYetError';
}

export function messageOf(error: unknown): string {
  // A refused connection to a name with several addresses has no message of its own.
  if (error instanceof AggregateError && !error.message) return messageOf(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a system or database error, or ''. */
export function codeOf(error: unknown): string {
  return error instanceof Error && 'code' in error ? String(error.code) : '';
}
