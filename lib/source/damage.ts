import { LoadError } from '../errors.ts';

/** A container's own checks have failed. That explains any error in the XML that came out of it. */
export class DamageError extends LoadError {}

export function damaged(format: string, cause: string): DamageError {
  return new DamageError(`The ${format} data is truncated or corrupt (${cause}). Get a fresh copy of the file.`);
}

export function cutShort(format: string): DamageError {
  return damaged(format, 'unexpected end of file');
}

export function selfExtracting7z(): LoadError {
  return new LoadError('It is a self-extracting 7z. Send a plain 7z, as `7z a` writes it without `-sfx`.');
}
