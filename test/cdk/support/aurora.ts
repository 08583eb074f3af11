// A proxy that acts as Aurora in front of a real PostgreSQL: it requires TLS, takes a password or an IAM token, and counts connections.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { TLSSocket } from 'node:tls';
import { Cluster } from '../../../lib/local/embedded/cluster.ts';
import { client } from '../../support/database.ts';
import { folderWith } from '../../support/files.ts';
import { arnOf, CLUSTER_RESOURCE_ID } from './resolve.ts';

const SSL_REQUEST = 80877103;
const ASK_FOR_PASSWORD = Buffer.from([0x52, 0, 0, 0, 8, 0, 0, 0, 3]);

/** As on RDS: no superuser, but it owns its database, makes roles and hands out rds_iam. */
export async function createMaster(superuser, name, password) {
  const [{ version }] = await superuser`select current_setting('server_version_num')::int as version`;
  await superuser.unsafe(`
    create role rds_iam;
    create role ${name} login createrole createdb password '${password}';
    ${version >= 160000 ? `grant rds_iam to ${name} with admin true, inherit false, set false` : ''}`);
}

export async function startAurora({ MasterUsername, DatabaseName }, iam) {
  const folder = folderWith();
  const [key, certificate] = [join(folder, 'key.pem'), join(folder, 'certificate.pem')];
  const request = 'req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost -addext subjectAltName=DNS:localhost';
  execFileSync('openssl', [...request.split(' '), '-keyout', key, '-out', certificate], { stdio: 'ignore' });
  const tls = { isServer: true, key: readFileSync(key), cert: readFileSync(certificate) };

  // A server of its own, since roles belong to a whole cluster. Logins to the database are checked by the proxy.
  const cluster = new Cluster(folder);
  const { port } = await cluster.start({ fsync: 'off', shared_buffers: '32MB' });
  const superuser = client(cluster.tcpUrl(port));
  const rules = join(folder, 'postgres/pg_hba.conf');
  writeFileSync(rules, `host ${DatabaseName} all 127.0.0.1/32 trust\n${readFileSync(rules)}`);
  await superuser`select pg_reload_conf()`;
  const secret = { username: MasterUsername, password: 'a password from the secret' };
  await createMaster(superuser, secret.username, secret.password);
  await superuser.unsafe(`create database ${DatabaseName} owner ${MasterUsername}`);

  async function mayLogIn(user, password) {
    // Any membership of an IAM login counts, as it does for a rule in pg_hba.conf.
    const [{ usesIam }] = await superuser`
      select exists (select from pg_roles where rolcanlogin and not rolsuper and pg_has_role(oid, 'rds_iam', 'usage')
        and pg_has_role(${user}, oid, 'member')) as "usesIam"`;
    if (!usesIam) return user === secret.username && password === secret.password;
    const { host, searchParams } = new URL(`https://${password}`);
    const [role] = searchParams.get('X-Amz-Credential').split('/');
    const isForThis = host === `localhost:${aurora.port}` && searchParams.get('DBUser') === user;
    return isForThis && iam.authorize(role, 'rds-db:connect', arnOf('rds-db', `dbuser:${CLUSTER_RESOURCE_ID}/${user}`));
  }

  async function admit(plain) {
    const [hello] = await once(plain, 'data');
    if (hello.readInt32BE(4) !== SSL_REQUEST) return plain.end(fatal('28000', 'no encryption'));
    plain.write('S');
    const socket = new TLSSocket(plain, tls).on('error', () => {});
    const [startup] = await once(socket, 'data');
    socket.write(ASK_FOR_PASSWORD);
    const [answer] = await once(socket, 'data');
    socket.pause();
    const fields = startup.subarray(8).toString().split('\0');
    const user = fields[fields.indexOf('user') + 1];
    const refusal = aurora.refusal();
    if (refusal) return socket.resume().end(fatal(refusal, 'the test refuses this login'));
    if (!(await mayLogIn(user, answer.subarray(5, -1).toString())))
      return socket.resume().end(fatal('28P01', 'authentication failed'));

    aurora.logins.add(user);
    aurora.mostConnections = Math.max(aurora.mostConnections, ++connections);
    const backend = connect({ port, host: '127.0.0.1', noDelay: true }).on('error', () => socket.destroy());
    backend.on('close', () => connections--).write(startup);
    socket
      .on('close', () => backend.destroy())
      .pipe(backend)
      .pipe(socket);
  }

  let connections = 0;
  const proxy = createServer({ noDelay: true }, (socket) =>
    admit(socket.on('error', () => {})).catch(() => socket.destroy()),
  );
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  const aurora = {
    port: proxy.address().port,
    certificate,
    secret,
    logins: new Set(),
    mostConnections: 0,
    /** Replace this to refuse logins, with an SQLSTATE. */
    refusal: () => undefined,
    /** Runs a query as any role, without the proxy. */
    async query(user, text) {
      const sql = client(`postgres://${user}@127.0.0.1:${port}/${DatabaseName}`);
      return [...(await sql.unsafe(text).finally(() => sql.end()))];
    },
    async stop() {
      proxy.close();
      await superuser.end({ timeout: 0 });
      await cluster.stop('SIGQUIT');
    },
  };
  return aurora;
}

function fatal(code, message) {
  const packet = Buffer.from(`E....SFATAL\0C${code}\0M${message}\0\0`);
  packet.writeInt32BE(packet.length - 1, 1);
  return packet;
}
