import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';

const sha256 = (body) => createHash('sha256').update(body).digest('hex');

/**
 * A web site with a page of links for each folder, a checksum beside each file, and ranges. `meddle` sees each answer with
 * a file first, and returns true if it has dealt with it.
 */
export async function startDumpSite() {
  const server = createServer((request, response) => {
    const path = decodeURIComponent(request.url);
    if (supplier.token && request.headers.authorization !== `Bearer ${supplier.token}`)
      return response.writeHead(401).end(`Refused: ${request.headers.authorization}`);
    if (path.endsWith('/')) {
      const links = [...supplier.files.keys()].filter((each) => each.startsWith(path));
      response.setHeader('content-type', 'text/html');
      return response.end(`<html>${links.map((link) => `<a href="${link}">file</a>`).join('')}</html>`);
    }
    const body = supplier.files.get(path.replace(/\.sha256$/, ''));
    if (body === undefined) return response.writeHead(404).end();
    if (path.endsWith('.sha256')) return response.end(sha256(body));
    const etag = `"${sha256(body)}"`;
    if (request.headers['if-none-match'] === etag) return response.writeHead(304).end();
    const offset = supplier.canResume ? Number(/^bytes=(\d+)-$/.exec(request.headers.range)?.[1] ?? 0) : 0;
    const rest = Buffer.from(body).subarray(offset);
    const headers = {
      etag,
      'content-length': rest.length,
      'accept-ranges': supplier.canResume ? 'bytes' : 'none',
      ...(offset > 0 && { 'content-range': `bytes ${offset}-${offset + rest.length - 1}/${offset + rest.length}` }),
    };
    const begin = () => response.writeHead(offset > 0 ? 206 : 200, headers);
    if (request.method === 'HEAD') return begin().end();
    supplier.downloads.push({ path, offset });
    if (!supplier.meddle?.({ path, offset, body: rest, begin, response })) begin().end(rest);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const supplier = {
    url: `http://127.0.0.1:${server.address().port}`,
    /** By path. */
    files: new Map(),
    downloads: [],
    canResume: true,
    token: undefined,
    meddle: undefined,
    stop: () => server.close().closeAllConnections(),
  };
  return supplier;
}
