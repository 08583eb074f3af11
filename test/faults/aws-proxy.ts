import { once } from 'node:events';
import { Agent, createServer, request } from 'node:http';
import { buffer } from 'node:stream/consumers';

/** Stands in front of the emulator. `handle` gets each call, and decides what becomes of it. */
export async function startAwsProxy(emulatorEndpoint, handle) {
  const agent = new Agent({ keepAlive: true });
  const server = createServer({ keepAliveTimeout: 0 }, async (incoming, response) => {
    // A client that was killed sends only part of its request.
    const body = await buffer(incoming).catch(() => undefined);
    if (body) await handle(callOf(incoming, body, response));
  });

  function callOf({ method, url, headers }, body, response) {
    const { host, expect, 'transfer-encoding': chunked, ...kept } = headers;
    const [, bucket, ...path] = new URL(url, emulatorEndpoint).pathname.split('/').map(decodeURIComponent);
    const sendHalf = (answer, then) =>
      response.writeHead(answer.status, answer.headers).write(answer.body.subarray(0, answer.body.length >> 1), then);
    return {
      method,
      bucket,
      key: path.join('/'),
      range: headers.range,
      readsSecret: headers['x-amz-target'] === 'secretsmanager.GetSecretValue',
      /** The parameters, if the call sends a message. */
      sent: headers['x-amz-target'] === 'AmazonSQS.SendMessage' ? JSON.parse(body) : undefined,
      async forward() {
        const [answer] = await once(
          request(emulatorEndpoint + url, { method, headers: kept, agent }).end(body),
          'response',
        );
        const { 'keep-alive': idleLimit, ...answerHeaders } = answer.headers;
        return { status: answer.statusCode, headers: answerHeaders, body: await buffer(answer) };
      },
      reply: (answer) => response.writeHead(answer.status, answer.headers).end(answer.body),
      refuse: (status) => response.writeHead(status).end(),
      hangUp: () => response.destroy(),
      breakOff: (answer) => sendHalf(answer, () => response.destroy()),
      stall: (answer) => sendHalf(answer),
    };
  }

  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    endpoint: `http://127.0.0.1:${server.address().port}`,
    stop() {
      server.close().closeAllConnections();
      agent.destroy();
    },
  };
}
