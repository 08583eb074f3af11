// A supplier's web server on loopback, and a receiver that keeps what is pulled in memory.
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { onTestFinished } from 'vitest';
import { parseFeed } from '../../lib/feed/read.ts';
import { pullFiles } from '../../lib/pull/pull-files.ts';

export const digest = (algorithm, body) => createHash(algorithm).update(body).digest('hex');

/** Listens on a free port of the loopback address until the test ends. */
export async function listen(server) {
  const sockets = new Set();
  server.on('connection', (socket) => sockets.add(socket));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy?.();
  });
  return server.address().port;
}

/** Answers as a static server does. `cutAt` breaks the connection after that many bytes of the file. */
export function serve(request, response, content, { cutAt = undefined, headers = {} } = {}) {
  const body = Buffer.from(content);
  const etag = `"${digest('md5', body)}"`;
  if (request.headers['if-none-match'] === etag) return response.writeHead(304, { etag }).end();
  const start = request.headers['if-range'] === etag ? Number(/\d+/.exec(request.headers.range)[0]) : 0;
  const range = start > 0 && { 'content-range': `bytes ${start}-${body.length - 1}/${body.length}` };
  response.writeHead(range ? 206 : 200, { etag, 'content-length': body.length - start, ...range, ...headers });
  if (cutAt === undefined || cutAt <= start) return response.end(body.subarray(start));
  return response.write(body.subarray(start, cutAt), () => response.socket.end());
}

/** `pages` maps a path to its body, or to a handler. `sent` lists the paths whose content was asked for and given. */
export async function startSupplier(pages = {}, tls = undefined) {
  const site = { pages, requests: [], sent: [], url: '' };
  const handle = (request, response) => {
    site.requests.push(request);
    const page = pages[request.url] ?? pages[request.url.split('?')[0]];
    if (page === undefined) response.writeHead(404).end();
    else if (typeof page === 'function') page(request, response);
    else {
      serve(request, response, page);
      if (response.statusCode !== 304 && request.method === 'GET') site.sent.push(request.url);
    }
  };
  const port = await listen(tls ? createSecureServer(tls, handle) : createServer(handle));
  site.url = `http${tls ? 's' : ''}://127.0.0.1:${port}`;
  return site;
}

export const answer =
  (status, headers = {}, body = '') =>
  (_, response) =>
    response.writeHead(status, headers).end(body);

export const links = (...names) =>
  answer(200, { 'content-type': 'text/html' }, `<!doctype html>${names.map((name) => `<a href="${name}">Get</a>`)}`);

/** A site whose root lists its files. */
export async function startFolder(files) {
  const pages = Object.fromEntries(Object.entries(files).map(([name, body]) => [`/${name}`, body]));
  pages['/'] = (request, response) => links(...Object.keys(pages))(request, response);
  return startSupplier(pages);
}

export const ORDERED = { serial: '_(\\d+)\\.xml', mode: { 'delta_*': 'merge' }, merge: { key: { id: '@id' } } };

export const feedWith = (source, keys = {}) =>
  parseFeed(
    JSON.stringify({ name: 'f', records: '/r/i', tables: { t: { columns: { id: '@id' } } }, source, ...keys }),
    'feed.yaml',
  );

/** Each call of `pull` returns the new deliveries, as `name=content` joined by +. */
export function puller(source, keys = {}, variables = {}) {
  const memory = new Map();
  const remember = async (files) => {
    for (const file of files) memory.set(file.address, JSON.parse(JSON.stringify(file)));
  };
  const self = {
    feed: feedWith(source, keys),
    memory,
    deliveries: [],
    outcome: undefined,
    async pull(overrides = {}, options = {}) {
      self.deliveries = [];
      const receiver = {
        async save({ chunks }) {
          const parts = [];
          for await (const chunk of chunks) parts.push(chunk);
          return Buffer.concat(parts);
        },
        drop: async () => {},
        update: remember,
        async deliver(delivery) {
          self.deliveries.push(delivery);
          await remember(delivery.files.map(({ pulled }) => pulled));
          return true;
        },
        ...overrides,
      };
      const settings = { variables, timeScale: 0.001, ...options };
      self.outcome = await pullFiles(self.feed, [...memory.values()], receiver, settings);
      return self.deliveries.map(({ files }) => files.map(({ pulled, saved }) => `${pulled.name}=${saved}`).join('+'));
    },
  };
  return self;
}
