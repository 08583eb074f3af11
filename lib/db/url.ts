// Reads a database URL as libpq, Prisma, JDBC or a cloud console writes it, and turns it into what the driver takes.
// No message here may quote the URL, which can hold a password.
import { UsageError } from '../errors.ts';
import { type TlsSetting, takeTlsParameters } from './tls.ts';

export interface DriverUrl {
  url: string;
  ssl: TlsSetting;
}

const SCHEME = /^(?:jdbc:)?postgres(?:ql)?(?:\+\w+)?:\/\//;
const KEYWORD = /\s*(\w+)\s*=\s*(?:'((?:[^'\\]|\\.)*)'|((?:[^\s\\]|\\.)*))/gy;

/** These tune some other client. The driver would send them on to the server, which refuses them. */
const IGNORED = new Set(
  [
    'keepalives keepalives_idle keepalives_interval keepalives_count tcp_user_timeout fallback_application_name',
    'sslcompression sslsni client_encoding load_balance_hosts krbsrvname gsslib gssdelegation',
    'schema connection_limit pool_timeout socket_timeout pgbouncer statement_cache_size max_connection_lifetime max_idle_connection_lifetime',
    'currentSchema sslfactory loginTimeout connectTimeout socketTimeout tcpKeepAlive reWriteBatchedInserts',
    'uselibpqcompat supa workaround',
  ].flatMap((names) => names.split(' ')),
);
/** Ignoring one of these would connect less safely than the user asked, or somewhere else. */
const UNSUPPORTED = ['service', 'passfile', 'requirepeer', 'sslcrl', 'sslcrldir', 'sslidentity'];
const MAY_HOLD_AT_SIGN = [
  'user',
  'password',
  'application_name',
  'options',
  'host',
  'sslrootcert',
  'sslcert',
  'sslkey',
  'sslpassword',
];

export function readUrl(text: string): DriverUrl {
  const given = text.trim();
  const [address, parameters] = SCHEME.test(given) ? splitUrl(given.replace(SCHEME, '')) : ['', readKeywords(given)];
  const unsupported =
    UNSUPPORTED.find((name) => parameters.has(name)) ??
    (parameters.get('gssencmode') === 'require' ? 'gssencmode' : undefined);
  if (unsupported) throw new UsageError(`The database URL has ${unsupported}, which is not supported. Remove it.`);
  for (const name of [...IGNORED, 'gssencmode']) parameters.delete(name);
  parameters.delete('target_session_attrs', 'any');
  rename(parameters, 'ApplicationName', 'application_name');
  // With a host name too, that is what the certificate must match, so the name is used.
  if (!parameters.has('host') && !/(?:^|@)[^@:/][^@]*$/.test(address)) rename(parameters, 'hostaddr', 'host');
  parameters.delete('hostaddr');
  const ssl = takeTlsParameters(parameters);
  return { url: `postgres://${address}?${parameters}`, ssl };
}

export function invalidUrl(): UsageError {
  return new UsageError(
    'The database URL is not valid. Write postgres://user:password@host:5432/database, with special characters percent-encoded.',
  );
}

/** Takes a URL without its scheme. Part of a password that is not escaped must never be looked up as a host name. */
function splitUrl(url: string): [address: string, parameters: URLSearchParams] {
  const [, authority, path, query = ''] = /^([^/?]*)([^?]*)(?:\?(.*))?$/s.exec(url) as RegExpExecArray;
  // For libpq, a plus sign is not a space.
  const parameters = new URLSearchParams(
    query.replace(/(^|&)((?:password|sslpassword)=[^&]*)/g, (pair) => pair.replaceAll('+', '%2B')),
  );
  const strayPair = query
    .split('&')
    .some((pair) => pair.includes('@') && !MAY_HOLD_AT_SIGN.includes(pair.split('=')[0]));
  if (authority.split('@').length > 2 || path.includes('@') || strayPair) {
    throw new UsageError(
      'The user name or password in the database URL has an unescaped @, / or ?. Percent-encode it: write @ as %40, / as %2F and ? as %3F.',
    );
  }
  const hosts = authority.slice(authority.indexOf('@') + 1).split(',');
  if (!hosts.every((host) => /^(?:\[[\w:.%]*\]|[^\s:#]*)(?::\d*)?$/.test(host))) throw invalidUrl();
  return [authority + path, parameters];
}

/** libpq's other form: `host=localhost dbname=shop password='a b'`. */
function readKeywords(text: string): URLSearchParams {
  if (!/^\w+\s*=/.test(text) || text.replace(KEYWORD, '') !== '') throw invalidUrl();
  const pairs = [...text.matchAll(KEYWORD)].map(([, name, quoted, bare]): [string, string] => [
    name,
    (quoted ?? bare).replace(/\\(.)/g, '$1'),
  ]);
  return new URLSearchParams(pairs);
}

function rename(parameters: URLSearchParams, from: string, to: string): void {
  const value = parameters.get(from);
  parameters.delete(from);
  if (value !== null) parameters.set(to, value);
}
