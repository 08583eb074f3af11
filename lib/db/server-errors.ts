import postgres from 'postgres';
import { codeOf, LoadError, NotYetError } from '../errors.ts';
import { printable } from '../text.ts';

export const LOCK_NOT_AVAILABLE = '55P03';
export const FOREIGN_KEY_VIOLATION = '23503';
export const DISK_FULL = '53100';
export const UNIQUE_VIOLATION = '23505';
const LOGIN_REFUSED = '28000';

/** Connection, rollback, resource, operator and system errors; a lock timeout; a failover. A full disk stays full. */
const TRANSIENT_STATE = /^(?:08(?!P01)|40|53(?!100)|57|58|55P03|25006|25P03)/;
const TRANSIENT_CODE =
  /^(?:CONNECTION_|CONNECT_TIMEOUT|ECONN|EPIPE|ETIMEDOUT|EHOSTUNREACH|ENETUNREACH|EAI_AGAIN|ERR_STREAM_PREMATURE_CLOSE)/;
/** Bad data, a broken constraint, or a value past one of PostgreSQL's limits. */
const REFUSED_ROW = /^(?:22|23|54)/;

export type ServerError = postgres.PostgresError;

export function isServerError(error: unknown): error is ServerError {
  return error instanceof postgres.PostgresError;
}

/** Whether the same call may succeed later. */
export function isTransient(error: unknown): boolean {
  if (error instanceof NotYetError) return true;
  return (isServerError(error) ? TRANSIENT_STATE : TRANSIENT_CODE).test(codeOf(error));
}

/** Aurora can also refuse a good login while it resumes, or is short of memory. */
export function isTransientOnAurora(error: unknown): boolean {
  return isTransient(error) || (isServerError(error) && error.code === LOGIN_REFUSED);
}

export function isRefusedRow(error: unknown): error is ServerError {
  return isServerError(error) && REFUSED_ROW.test(error.code);
}

export function describeServerError({ message, detail, hint }: ServerError): string {
  const sentences = [message, detail, hint].flatMap((part) =>
    part ? [part.trim().slice(0, 500).replace(/\.$/, '')] : [],
  );
  return printable(`${sentences.join('. ').replace(/\s*\n\s*/g, ' ')}.`);
}

/** The reason to fail a load for this error, or undefined if the error is not the load's fault. */
export function reasonToFail(error: unknown): string | undefined {
  if (error instanceof LoadError) return error.message;
  // A refused login says nothing about the load, and leaves no way to record a failure.
  if (!isServerError(error) || isTransient(error) || /^(?:28|3D)/.test(error.code)) return undefined;
  if (error.code === DISK_FULL)
    return `The database's disk is full: ${describeServerError(error)} Free some space, and load the file again.`;
  return `PostgreSQL refused the load: ${describeServerError(error)} Fix the cause, and load the file again.`;
}
