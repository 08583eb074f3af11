import { describeServerError, isServerError, isTransient } from '../lib/db/server-errors.ts';
import { codeOf, messageOf, SluiceError, UsageError } from '../lib/errors.ts';
import type { Terminal } from './output/terminal.ts';
import { EXIT } from './session.ts';

/** Shows an error that ended a command, and returns the exit code. Only a bug gets a stack trace. */
export function showFailure(terminal: Terminal, error: unknown): number {
  const explanation = explain(error);
  if (explanation !== undefined) terminal.error(`Error: ${explanation}`);
  else {
    terminal.error('xmlsluice has met a bug. Please report it with these lines:');
    for (const line of String(error instanceof Error ? error.stack : error).split('\n')) terminal.error(line);
  }
  return error instanceof UsageError ? EXIT.usage : EXIT.failed;
}

function explain(error: unknown): string | undefined {
  const [message, code] = [messageOf(error), codeOf(error)];
  if (error instanceof SluiceError) return message;
  if (error instanceof Error && ('$metadata' in error || error.name === 'CredentialsProviderError')) {
    return `The call to AWS failed: ${error.name}: ${message}. Check your credentials, AWS_PROFILE and the network.`;
  }
  // An error from a worker thread keeps its fields, but not its class.
  if (isServerError(error) || (error instanceof Error && 'severity' in error)) {
    const remedy = /^(?:28|3D)/.test(code) ? ' Check --db or DATABASE_URL.' : '';
    return `PostgreSQL says: ${describeServerError(error as Parameters<typeof describeServerError>[0])}${remedy}`;
  }
  if (
    isTransient(error) ||
    /^ENOTFOUND|SSL|TLS|CERT|SASL|AUTH/.test(code) ||
    (error as NodeJS.ErrnoException)?.syscall === 'connect'
  ) {
    return `Cannot reach the database: ${message}. Check --db or DATABASE_URL, and that the server is up.`;
  }
  return error instanceof Error && 'syscall' in error ? `${message}.` : undefined;
}
