// SFTP and FTP servers on loopback. `files` maps a path to its content, and may be changed while they run.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { createServer as createTlsServer, TLSSocket } from 'node:tls';
import ssh2 from 'ssh2';
import { folderWith } from './files.ts';
import { digest, listen } from './supplier.ts';

export const PASSWORD = 'p@ss/w:rd#1';

/** The time changes with the content, as it would on a disk. */
const secondsOf = (content) => 1_700_000_000 + Number.parseInt(digest('md5', content).slice(0, 5), 16);
const namesIn = (files, folder) =>
  Object.keys(files).flatMap((path) => (path.startsWith(`${folder}/`) ? path.slice(folder.length + 1) : []));

export function certificate() {
  const [key, path] = ['key', 'cert'].map((name) => join(folderWith(), `${name}.pem`));
  const request =
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN=test -addext subjectAltName=IP:127.0.0.1';
  execFileSync('openssl', [...request.split(' '), '-keyout', key, '-out', path], { stdio: 'ignore' });
  return { path, key: readFileSync(key), cert: readFileSync(path) };
}

export const sshKey = (bits = 256, options = {}) => ssh2.utils.generateKeyPairSync('ecdsa', { bits, ...options });

/** Set `cutAt` to end the connection, once, when a read gets that far. */
export async function startSftp(files, hostKeys, userKey = undefined) {
  const { OK, EOF, NO_SUCH_FILE } = ssh2.utils.sftp.STATUS_CODE;
  const site = { url: '', logins: 0, starts: [], cutAt: undefined, onCut: () => {} };
  const attrsOf = (body) => ({ mode: 0o100644, size: body.length, atime: 1, mtime: secondsOf(body) });
  function serveSftp(sftp, client) {
    let [isListed, isFirstRead, isCut] = [false, true, false];
    sftp.on('STAT', (id, path) =>
      path in files ? sftp.attrs(id, attrsOf(files[path])) : sftp.status(id, NO_SUCH_FILE),
    );
    for (const request of ['OPEN', 'OPENDIR'])
      sftp.on(request, (id, path) => {
        [isListed, isFirstRead] = [false, true];
        sftp.handle(id, Buffer.from(path));
      });
    sftp.on('CLOSE', (id) => sftp.status(id, OK));
    sftp.on('READDIR', (id, folder) => {
      const names = namesIn(files, String(folder));
      const attrs = (name) => attrsOf(files[`${folder}/${name}`]);
      if (isListed) sftp.status(id, EOF);
      else
        sftp.name(
          id,
          names.map((filename) => ({ filename, longname: filename, attrs: attrs(filename) })),
        );
      isListed = true;
    });
    sftp.on('READ', (id, path, offset, length) => {
      if (isFirstRead) site.starts.push(offset);
      isFirstRead = false;
      if (offset >= site.cutAt) {
        [isCut, site.cutAt] = [true, undefined];
        site.onCut();
        client.end();
      }
      // A server may send less than was asked for.
      if (!isCut)
        sftp.data(id, Buffer.from(files[path].slice(offset, offset + Math.min(length, site.cutAt ?? 20_000))));
    });
  }
  const ssh = new ssh2.Server({ hostKeys: hostKeys.map((key) => key.private) }, (client) => {
    client.on('error', () => {});
    client.on('authentication', (login) => {
      site.logins++;
      const isRight =
        login.password === PASSWORD || (userKey && login.key?.data.toString('base64') === userKey.public.split(' ')[1]);
      return login.username === 'ann' && isRight ? login.accept() : login.reject(['password', 'publickey']);
    });
    client.on('session', (accept) => accept().on('sftp', (start) => serveSftp(start(), client)));
  });
  site.url = `sftp://127.0.0.1:${await listen(createServer({ noDelay: true }, (socket) => ssh.injectSocket(socket)))}`;
  return site;
}

/** With `tls`, it wants AUTH TLS, or with `isImplicit` TLS from the start. */
export async function startFtp(files, tls = undefined, isImplicit = false) {
  const site = { url: '', starts: [], cutAt: undefined, onCut: () => {} };
  let nextData;
  const serverFor = (isSecure, onSocket) => (isSecure ? createTlsServer(tls, onSocket) : createServer(onSocket));
  const dataServer = serverFor(tls, (socket) => socket.on('error', () => {}));
  const dataPort = await listen(dataServer);
  function converse(socket) {
    let offset = 0;
    const say = (line) => socket.write(`${line}\r\n`);
    async function send(body, reply = '226 Done') {
      say('150 Sending');
      const [data] = await nextData;
      data.end(body, () => say(reply));
    }
    const ofFile = (reply) => (path) => (`/${path}` in files ? reply(files[`/${path}`]) : say('550 No such file'));
    const commands = {
      AUTH() {
        if (!tls) return say('502 No TLS');
        say('234 Go on');
        return converse(new TLSSocket(socket.removeAllListeners('data'), { isServer: true, ...tls }));
      },
      USER: () => say('331 Password'),
      PASS: (password) => say(password === PASSWORD ? '230 Welcome' : '530 Wrong password'),
      TYPE: () => say('200 OK'),
      EPSV() {
        nextData = once(dataServer, tls ? 'secureConnection' : 'connection');
        say(`229 Passive (|||${dataPort}|)`);
      },
      LIST(argument) {
        const names = namesIn(files, `/${argument.replace('-a ', '')}`);
        send(names.map((name) => `-rw-r--r-- 1 ann ann 1 Jan 01 2024 ${name}\r\n`).join(''));
      },
      SIZE: ofFile((body) => say(`213 ${body.length}`)),
      MDTM: ofFile((body) =>
        say(`213 ${new Date(secondsOf(body) * 1000).toISOString().replace(/\D/g, '').slice(0, 14)}`),
      ),
      REST(start) {
        offset = Number(start);
        say('350 Go on');
      },
      RETR: ofFile((body) => {
        site.starts.push(offset);
        send(body.slice(offset, site.cutAt), site.cutAt && '426 Broken');
        if (site.cutAt) site.onCut();
        [offset, site.cutAt] = [0, undefined];
      }),
    };
    socket
      .on('error', () => {})
      .on('data', (line) => {
        const [, name, argument] = /^(\w*) ?(.*)/.exec(String(line));
        (commands[name] ?? (() => say(/PBSZ|PROT/.test(name) ? '200 OK' : '502 Unknown')))(argument);
      });
    return say;
  }
  const port = await listen(serverFor(isImplicit, (socket) => converse(socket)('220 Ready for your commands')));
  site.url = `ftp${tls ? 's' : ''}://127.0.0.1:${port}`;
  return site;
}
