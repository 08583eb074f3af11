import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { CreateBucketCommand, PutObjectCommand } from '@aws-sdk/client-s3';
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { awsEnvironment, startEmulator } from '../../demo/emulator.ts';
import { runCli } from '../support/cli.ts';
import { certificate, PASSWORD, sshKey, startFtp, startSftp } from '../support/file-servers.ts';
import { digest, listen, ORDERED, puller, startSupplier } from '../support/supplier.ts';

const numbered = (letter) => `<r>${Array.from({ length: 30_000 }, (_, at) => `<${letter}${at}/>`).join('')}</r>`;
const [BIG, OTHER] = [numbered('a'), numbered('b')];
const HOST_KEY = sshKey();
const variable = (name) => `\${${name}}`;

/** Computed by OpenSSL, from the public key's bytes. */
function fingerprintOf(key) {
  const input = Buffer.from(key.public.split(' ')[1], 'base64');
  return `SHA256:${execFileSync('openssl', ['sha256', '-binary'], { input }).toString('base64').replace('=', '')}`;
}

afterEach(() => vi.unstubAllEnvs());

describe.each([
  ['SFTP', (files) => startSftp(files, [HOST_KEY]), { hostKey: HOST_KEY.public }],
  ['FTP', startFtp, {}],
])('%s', (_, start, keys) => {
  const pullerAt = (site, path, more = {}, password = PASSWORD) =>
    puller({ url: site.url.replace('//', `//ann:${variable('PW')}@`) + path, ...keys, ...more }, ORDERED, {
      PW: password,
    });

  test("gets a folder's new files, and checks their checksums", async () => {
    const files = { '/in/full_1.xml': '<a/>', '/in/full #_2.xml': '<b/>', '/in/delta_3.xml': '<c/>' };
    const sum = () => Object.entries(files).map(([path, body]) => `${digest('md5', body)}  ${path}\n`);
    files['/in/SUMS'] = sum().join('');
    const site = await start(files);
    const { pull } = pullerAt(site, '/in/', { find: '*.xml', checksum: 'SUMS' });
    expect([await pull(), await pull()]).toEqual([['full #_2.xml=<b/>', 'delta_3.xml=<c/>'], []]);
    expect(site.starts).toHaveLength(4);
    files['/in/delta_3.xml'] = '<d/>';
    await expect(pull()).rejects.toThrow(/delta_3.xml: Its md5 checksum is/);
  });

  test('resumes a download, unless the file has changed', async () => {
    const files = { '/a.xml': BIG };
    const site = await start(files);
    site.cutAt = 150_000;
    expect(await pullerAt(site, '/a.xml').pull()).toEqual([`a.xml=${BIG}`]);
    expect(site.starts.map((offset) => offset > 0)).toEqual([false, true]);
    Object.assign(site, { cutAt: 150_000, onCut: () => Object.assign(files, { '/a.xml': OTHER }) });
    expect(await pullerAt(site, '/a.xml').pull()).toEqual([`a.xml=${OTHER}`]);
  });

  test('says what is wrong with a login or a path, and shows no password', async () => {
    const site = await start({});
    const refused = await pullerAt(site, '/a.xml', {}, 'wr0ng-secret')
      .pull()
      .catch(({ stack }) => stack);
    expect(refused).toContain(`${site.url}/a.xml: The server refused the login`);
    expect(refused).not.toContain('wr0ng');
    await expect(pullerAt(site, '/a.xml').pull()).rejects.toThrow(/no such file/i);
  });
});

describe('SFTP', () => {
  test('sends no login to a server whose key is not pinned, and shows its fingerprint', async () => {
    const site = await startSftp({ '/a.xml': '<a/>' }, [HOST_KEY]);
    const source = { url: `${site.url}/a.xml`, user: 'ann', password: PASSWORD };
    await expect(puller(source).pull()).rejects.toThrow(`add \`hostKey: ${fingerprintOf(HOST_KEY)}\``);
    await expect(puller({ ...source, hostKey: fingerprintOf(sshKey()) }).pull()).rejects.toThrow(
      `${fingerprintOf(HOST_KEY)}, which is not the source's`,
    );
    expect(site.logins).toBe(0);
  });

  test("takes a locked key, and the fingerprint of any of the server's keys", async () => {
    const [second, own] = [sshKey(384), sshKey(256, { passphrase: 'open', cipher: 'aes256-ctr', rounds: 1 })];
    const site = await startSftp({ '/a.xml': '<a/>' }, [HOST_KEY, second], own);
    const login = { user: 'ann', privateKey: variable('KEY'), passphrase: 'open', hostKey: fingerprintOf(second) };
    const { pull } = puller({ url: `${site.url}/a.xml`, ...login }, {}, { KEY: own.private });
    expect(await pull()).toEqual(['a.xml=<a/>']);
  });
});

test('S3 is listed, and an object that is replaced is new', async () => {
  const { s3, endpoint, stop } = await startEmulator();
  onTestFinished(stop);
  for (const [name, value] of Object.entries(awsEnvironment(endpoint))) vi.stubEnv(name, value);
  const put = (Key, Body) => s3.send(new PutObjectCommand({ Bucket: 'supplier', Key, Body }));
  await s3.send(new CreateBucketCommand({ Bucket: 'supplier' }));
  await Promise.all([put('in a/9/p.xml', '<a/>'), put('in a/10/p.xml', '<b/>'), put('out/11/p.xml', '<c/>')]);
  const { pull } = puller({ url: 's3://supplier/in a/', find: 'p.xml' });
  expect([await pull(), await pull()]).toEqual([['p.xml=<b/>'], []]);
  await put('in a/10/p.xml', '<d/>');
  expect(await pull()).toEqual(['p.xml=<d/>']);
  await expect(puller({ url: 's3://supplier/absent.xml' }).pull()).rejects.toThrow('404');
});

describe('over TLS', () => {
  const XML = '<r><i id="1"/></r>';
  async function startAll() {
    const tls = certificate();
    const sites = [
      await startSupplier({ '/a.xml': XML }, tls),
      await startFtp({ '/a.xml': XML }, tls),
      await startFtp({ '/a.xml': XML }, tls, true),
    ];
    return {
      tls,
      urls: sites.map(({ url }) => `${url.replace('//', `//ann:${encodeURIComponent(PASSWORD)}@`)}/a.xml`),
    };
  }

  test('an unknown certificate is refused', async () => {
    for (const url of (await startAll()).urls)
      await expect(puller({ url }).pull()).rejects.toThrow('certificate is not trusted');
  });

  test('a trusted one is taken, through HTTPS_PROXY', async () => {
    const { tls, urls } = await startAll();
    const tunnels = [];
    const proxy = createServer().on('connect', async ({ url }, socket) => {
      tunnels.push(url);
      const onward = connect(new URL(urls[0]).port, '127.0.0.1').on('error', () => {});
      await once(onward, 'connect');
      socket.on('error', () => {}).write('HTTP/1.1 200 OK\r\n\r\n');
      socket.pipe(onward).pipe(socket);
    });
    const address = `http://127.0.0.1:${await listen(proxy)}`;
    const env = { NODE_EXTRA_CA_CERTS: tls.path, HTTPS_PROXY: address, https_proxy: address, no_proxy: '' };
    const { code, stdout, stderr } = await runCli(['infer', ...urls], { env });
    expect([code, tunnels], stderr).toEqual([0, [new URL(urls[0]).host]]);
    expect(stdout).toContain('"@id"');
  });
});

test('a proxy is passed over for the hosts in NO_PROXY', async () => {
  const site = await startSupplier({ '/a.xml': '<direct/>' });
  const proxy = await startSupplier({ [`${site.url}/a.xml`]: '<proxied/>' });
  vi.stubEnv('http_proxy', new URL(proxy.url).host);
  for (const [hosts, expected] of [
    ['', 'proxied'],
    ['127.0.0.1', 'direct'],
  ]) {
    vi.stubEnv('no_proxy', hosts);
    expect(await puller({ url: `${site.url}/a.xml` }).pull()).toEqual([`a.xml=<${expected}/>`]);
  }
});
