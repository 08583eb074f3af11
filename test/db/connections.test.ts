import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect as connectTcp, createServer } from 'node:net';
import { join } from 'node:path';
import { TLSSocket } from 'node:tls';
import { describe, expect, inject, onTestFinished, test, vi } from 'vitest';
import { connect, disconnect } from '../../lib/db/connect.ts';
import { EMPTY } from '../support/database.ts';
import { folderWith } from '../support/files.ts';
import { item, openShop } from '../support/shop.ts';

const server = new URL(inject('serverUrl'));
const { username, password, hostname, port } = server;

async function ask(url, query = 'select current_database()') {
  const sql = await connect(url, { purpose: 'test' });
  return (
    await sql
      .unsafe(query)
      .values()
      .finally(() => disconnect(sql))
  )[0][0];
}

/** Stands in front of the server. It speaks TLS if it has a certificate, and notes each startup message's parameters. */
async function startFront(certificate) {
  const parameters = new Set();
  const front = createServer((socket) => {
    const relay = (client) =>
      client
        .on('error', () => {})
        .once('data', (startup) => {
          if (startup.length === 8) {
            client.write(certificate ? 'S' : 'N');
            return relay(certificate ? new TLSSocket(client, { isServer: true, ...certificate }) : client);
          }
          for (const [at, word] of startup.toString('latin1', 8).split('\0').entries())
            if (at % 2 === 0 && word) parameters.add(word);
          const upstream = connectTcp(Number(port), hostname).on('error', () => {});
          upstream.write(startup);
          client.pipe(upstream).pipe(client);
        });
    relay(socket);
  });
  await once(front.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void front.close());
  return {
    parameters,
    url: (host, query) => `postgres://${username}:${password}@${host}:${front.address().port}/postgres?${query}`,
  };
}

test.each([
  `${server.href}?schema=public&connection_limit=5&pool_timeout=0&pgbouncer=true`,
  `${server.href}?keepalives=1&keepalives_idle=30&connect_timeout=10&gssencmode=disable&target_session_attrs=any&client_encoding=utf8`,
  `jdbc:postgresql://${server.host}/postgres?user=${username}&password=${password}&ApplicationName=nightly`,
  server.href.replace(/^\w+/, 'postgresql+psycopg'),
  `postgres:///postgres?hostaddr=${hostname}&port=${port}&user=${username}&password=${password}`,
  ` host=${hostname} port=${port} user=${username} password='${password}' dbname = postgres\n`,
])('URL %#, as another client writes it, connects', async (url) => {
  expect(await ask(url)).toBe('postgres');
});

test.each([
  ['postgres://ann:s3@cret@127.0.0.1/db', 'unescaped @'],
  ['postgres://ann:s3@127.0.0.1/cret@127.0.0.1/db', 'unescaped @'],
  ['postgres://ann:s3@127.0.0.1?cret=@127.0.0.1/db', 'unescaped @'],
  ['postgres://ann:s3/cret@127.0.0.1/db', '/ as %2F'],
  ['postgres://ann:s3cret/db', 'not valid'],
  ['postgres://ann:s3cret@127.0.0.1/db?sslmode=verify_full', 'sslmode cannot be "verify_full"'],
  ['postgres://ann:s3cret@127.0.0.1/db?sslcrl=list.pem', 'sslcrl, which is not supported'],
  ['postgres://ann:s3cret@127.0.0.1/db?sslrootcert=missing.pem', 'root certificate missing.pem: there is no such file'],
  ['postgres://ann:s3cret@127.0.0.1/db?sslrootcert=package.json', 'is not a PEM file'],
])('%s is refused before it is used', async (url, message) => {
  const error = await ask(url).catch((refusal) => refusal);
  expect(error).toMatchObject({ name: 'UsageError', message: expect.stringContaining(message) });
  expect(error.message).not.toMatch(/s3|cret/);
});

test('only the parameters that PgBouncer accepts are sent at startup', async () => {
  const front = await startFront();
  expect(await ask(front.url('127.0.0.1', ''), "select current_setting('lock_timeout')")).toBe('3s');
  expect([...front.parameters].sort()).toEqual(['application_name', 'client_encoding', 'database', 'user']);
  await expect(ask(front.url('127.0.0.1', 'sslmode=require'))).rejects.toThrow('does not offer TLS');
});

describe('a certificate', () => {
  const folder = folderWith();
  function certificate(name) {
    const [key, cert] = ['key', 'pem'].map((ending) => join(folder, `${name}.${ending}`));
    const request = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=${name} -addext subjectAltName=DNS:localhost`;
    execFileSync('openssl', [...request.split(' '), '-keyout', key, '-out', cert], { stdio: 'ignore' });
    return { path: cert, key: readFileSync(key), cert: readFileSync(cert) };
  }
  const [right, wrong] = ['right', 'wrong'].map(certificate);

  test.each([
    ['127.0.0.1', '', undefined],
    ['127.0.0.1', 'sslmode=require', undefined],
    ['127.0.0.1', 'sslmode=verify-ca&sslrootcert=RIGHT', undefined],
    ['localhost', 'sslmode=verify-full&sslrootcert=RIGHT', undefined],
    ['localhost', 'sslcert=RIGHT&sslaccept=strict', undefined],
    ['127.0.0.1', 'sslmode=verify-full&sslrootcert=RIGHT', 'Connect by a name that the certificate has'],
    ['localhost', 'sslmode=verify-full', 'PGSSLROOTCERT'],
    ['localhost', 'sslmode=require&sslrootcert=WRONG', 'certificate was refused'],
  ])('for %s with %s gives %s', async (host, query, refusal) => {
    const front = await startFront(right);
    const asking = ask(front.url(host, query.replace('RIGHT', right.path).replace('WRONG', wrong.path)));
    await (refusal ? expect(asking).rejects.toThrow(refusal) : expect(asking).resolves.toBe('postgres'));
  });

  test('can come from PGSSLROOTCERT', async () => {
    const url = (await startFront(right)).url('localhost', 'sslmode=verify-full');
    onTestFinished(() => void vi.unstubAllEnvs());
    vi.stubEnv('PGSSLROOTCERT', right.path);
    expect(await ask(url)).toBe('postgres');
    vi.stubEnv('PGSSLROOTCERT', wrong.path);
    await expect(ask(url)).rejects.toThrow('certificate was refused');
  });
});

test("the database's own timeouts and styles, and the URL's application name, do not disturb a load", async () => {
  const shop = await openShop(undefined, EMPTY);
  await shop.load('a.xml', [item(1)]);
  await shop.run(`
    create function slow() returns trigger language plpgsql as 'begin perform pg_sleep(0.5); return null; end';
    create trigger slow after insert on item execute function slow()`);
  for (const setting of [
    "statement_timeout = '400ms'",
    "datestyle = 'SQL, DMY'",
    'quote_all_identifiers = on',
    "default_transaction_isolation = 'serializable'",
  ])
    await shop.run(`alter database ${shop.name} set ${setting}`);
  const started = Date.now();
  const report = await shop.load('b.xml', [item(2)], { db: `${shop.url}?application_name=nightly`, timeoutSeconds: 5 });
  expect(report.state).toBe('published');
  expect(Math.abs(Date.parse(report.startedAt) - started)).toBeLessThan(60_000);
});
