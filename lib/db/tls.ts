// TLS for a database URL, by libpq's rules.
import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { ConnectionOptions } from 'node:tls';
import { codeOf, messageOf, SluiceError, UsageError } from '../errors.ts';
import { printable, quote } from '../text.ts';

export type TlsSetting = false | 'prefer' | ConnectionOptions;

/** Other clients' words for libpq's modes. */
const MODES: Record<string, string> = {
  ...Object.fromEntries(['disable', 'prefer', 'require', 'verify-ca', 'verify-full'].map((mode) => [mode, mode])),
  allow: 'prefer',
  false: 'disable',
  true: 'verify-full',
  'no-verify': 'require',
};

/** Removes the parameters about TLS from a URL's, and gives the driver's setting for them and for the environment. */
export function takeTlsParameters(parameters: URLSearchParams): TlsSetting {
  function take(name: string): string | undefined {
    const value = parameters.get(name);
    parameters.delete(name);
    return value || undefined;
  }
  const { PGSSLMODE, PGSSL, PGSSLROOTCERT, PGSSLCERT, PGSSLKEY } = process.env;
  const [sslmode, ssl, accept, passphrase] = ['sslmode', 'ssl', 'sslaccept', 'sslpassword'].map(take);
  let [root, cert, key] = ['sslrootcert', 'sslcert', 'sslkey'].map(take);
  key ??= PGSSLKEY || undefined;
  // Prisma gives the server's certificate as sslcert.
  if (cert && !key) [root, cert] = [root ?? cert, undefined];
  const hasFiles = root !== undefined || cert !== undefined;
  root ??= PGSSLROOTCERT || undefined;
  cert ??= PGSSLCERT || undefined;

  const written = sslmode ?? ssl ?? (PGSSLMODE || PGSSL || (hasFiles ? 'require' : 'prefer'));
  if (!Object.hasOwn(MODES, written))
    throw new UsageError(
      `sslmode cannot be ${quote(written)}. Use disable, prefer, require, verify-ca or verify-full.`,
    );
  if (MODES[written] === 'disable') return false;
  const mode = root === 'system' || accept === 'strict' ? 'verify-full' : MODES[written];
  if (mode === 'prefer' && !hasFiles && !cert) return 'prefer';

  const usual = join(homedir(), '.postgresql/root.crt');
  if (mode.startsWith('verify') && existsSync(usual)) root ??= usual;
  const ca = root && root !== 'system' ? readCertificate('root certificate', root) : undefined;
  return {
    ...(ca && { ca }),
    ...(cert &&
      key && {
        cert: readCertificate('client certificate', cert),
        key: readCertificate('client key', key),
        passphrase,
      }),
    rejectUnauthorized: accept !== 'accept_invalid_certs' && (mode.startsWith('verify') || ca !== undefined),
    ...(mode !== 'verify-full' && ca && { checkServerIdentity: () => undefined }),
  };
}

function readCertificate(what: string, path: string): Buffer {
  let content: Buffer;
  try {
    content = readFileSync(path);
  } catch (error) {
    const cause = codeOf(error) === 'ENOENT' ? 'there is no such file' : messageOf(error);
    throw new UsageError(
      `Cannot read the database's ${what} ${printable(path)}: ${cause}. Check the URL, or the PGSSL variables.`,
    );
  }
  if (content.includes('-----BEGIN ')) return content;
  throw new UsageError(
    `The database's ${what} ${printable(path)} is not a PEM file. Convert it, or download it again.`,
  );
}

/** Gives an error about the server's certificate a remedy. Any other is returned as it is. */
export function explainTlsError(error: unknown): unknown {
  const code = codeOf(error);
  if (code === 'SSL_NOT_SUPPORTED')
    return new SluiceError(
      'The database server does not offer TLS, which the URL or PGSSLMODE asks for. Turn it on, or change sslmode.',
    );
  if (!/CERT|^UNABLE_TO_(?:VERIFY|GET)/.test(code)) return error;
  const remedy =
    code === 'ERR_TLS_CERT_ALTNAME_INVALID'
      ? 'Connect by a name that the certificate has, or use sslmode=verify-ca'
      : 'Give the certificate of the authority that signed it, as sslrootcert in the URL or as PGSSLROOTCERT, and check that it has not expired';
  return new SluiceError(`The database server's certificate was refused: ${messageOf(error).trim()}. ${remedy}.`);
}
