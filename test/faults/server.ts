import postgres from 'postgres';
import { Cluster } from '../../lib/local/embedded/cluster.ts';

/** A short log keeps recovery short. Without fsync a crash of the server, though not of the machine, loses nothing. */
const SETTINGS = { fsync: 'off', shared_buffers: '32MB', max_wal_size: '32MB', min_wal_size: '32MB', jit: 'off' };

/** A private PostgreSQL that can crash. While it is down it has no `port`, and its `sql` refuses queries. */
export class Server {
  port;
  sql;
  #cluster;

  constructor(folder) {
    this.#cluster = new Cluster(folder);
  }

  urlThrough(port) {
    return this.#cluster.tcpUrl(port);
  }

  async start() {
    // After a crash, the old server's backends may take a moment to go.
    const attempt = () => this.#cluster.start(SETTINGS);
    const { port } = await attempt().catch(attempt).catch(attempt);
    this.sql = postgres(this.urlThrough(port), { max: 4, onnotice: () => {} });
    this.port = port;
  }

  async stop(signal = 'SIGQUIT') {
    this.port = undefined;
    await Promise.all([this.#cluster.stop(signal), this.sql?.end({ timeout: 0 })]);
  }

  /** Aurora keeps the rows of unlogged tables through a crash, as PostgreSQL does through a fast shutdown. */
  async restart({ likeAurora = false } = {}) {
    await this.stop(likeAurora ? 'SIGINT' : 'SIGQUIT');
    await this.start();
  }
}
