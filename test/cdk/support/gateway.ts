// The one endpoint that the functions see. It authorizes each call, then passes S3 and SQS on to the emulator, and
// answers for Secrets Manager, EventBridge and Lambda itself.
import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { arnOf, nameIn } from './resolve.ts';

const S3_ACTIONS = { GET: 'GetObject', HEAD: 'GetObject', PUT: 'PutObject', POST: 'PutObject', DELETE: 'DeleteObject' };

export async function startGateway({ iam, emulator, secret, invoke }) {
  const server = createServer(async (incoming, response) => {
    const body = await buffer(incoming);
    const [, role, service] = /Credential=(\w+)\/\d+\/[\w-]+\/(\w+)\//.exec(incoming.headers.authorization);
    const { action, resource, context } = permissionFor(service, incoming, body);
    const refuse = () => response.writeHead(403).end();
    if (!iam.authorize(role, action, resource, context) || gateway.refuses(action)) return refuse();

    if (service === 'secretsmanager') {
      const SecretString = resource.includes('master') ? JSON.stringify(secret) : gateway.sourceSecret;
      if (SecretString !== undefined) return response.end(JSON.stringify({ SecretString }));
      return response.writeHead(400).end(JSON.stringify({ __type: 'ResourceNotFoundException' }));
    }
    if (service === 'events') {
      const [{ Source, DetailType, Detail }] = JSON.parse(body).Entries;
      if (gateway.dropsEvents())
        return response.end(JSON.stringify({ FailedEntryCount: 1, Entries: [{ ErrorCode: 'InternalFailure' }] }));
      gateway.events.push({ source: Source, type: DetailType, detail: JSON.parse(Detail) });
      return response.end(JSON.stringify({ FailedEntryCount: 0, Entries: [{ EventId: 'id' }] }));
    }
    if (service === 'lambda') {
      return invoke(nameIn(resource), JSON.parse(body)).then(
        () => response.end('null'),
        ({ message }) =>
          response.setHeader('x-amz-function-error', 'Unhandled').end(JSON.stringify({ errorMessage: message })),
      );
    }
    if (action === 'sqs:ChangeMessageVisibility') {
      const { ReceiptHandle, VisibilityTimeout } = JSON.parse(body);
      gateway.visibility.set(ReceiptHandle, VisibilityTimeout);
    }
    const { expect: _, 'transfer-encoding': __, ...headers } = incoming.headers;
    request(emulator.endpoint + incoming.url, { method: incoming.method, headers }, (answer) => {
      // S3 admits that a key is missing only to those who may list the bucket.
      const isHidden = answer.statusCode === 404 && !iam.authorize(role, 's3:ListBucket', resource.split('/')[0]);
      if (isHidden) refuse();
      else answer.pipe(response.writeHead(answer.statusCode, answer.headers));
    })
      .on('error', () => response.destroy())
      .end(body);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const gateway = {
    endpoint: `http://127.0.0.1:${server.address().port}`,
    /** Replace this to make calls fail. */
    refuses: (_action) => false,
    events: [],
    /** The text of the sources' secret, once someone has set it. */
    sourceSecret: undefined,
    /** The visibility timeouts that functions have asked for, by receipt handle. */
    visibility: new Map(),
    /** Replace this to refuse events, in a call that succeeds. */
    dropsEvents: () => false,
    stop: () => server.close().closeAllConnections(),
  };
  return gateway;
}

function permissionFor(service, { method, url, headers }, body) {
  const { pathname, searchParams } = new URL(url, 'http://gateway');
  const path = decodeURIComponent(pathname).replace(/^\/|\/$/g, '');
  if (service === 's3') {
    const ofObject = method === 'DELETE' && searchParams.has('uploadId') ? 'AbortMultipartUpload' : S3_ACTIONS[method];
    const action = path.includes('/') ? ofObject : searchParams.has('list-type') ? 'ListBucket' : 'Unknown';
    return {
      action: `s3:${action}${searchParams.has('versionId') ? 'Version' : ''}`,
      resource: `arn:aws:s3:::${path}`,
      context: { 's3:prefix': searchParams.get('prefix') },
    };
  }
  if (service === 'lambda')
    return { action: 'lambda:InvokeFunction', resource: arnOf('lambda', `function:${path.split('/')[2]}`) };
  if (service === 'events') return { action: 'events:PutEvents', resource: arnOf('events', 'event-bus/default') };
  const { QueueUrl, SecretId } = JSON.parse(body);
  const action = `${service}:${headers['x-amz-target'].split('.')[1]}`;
  return { action, resource: SecretId ?? arnOf('sqs', nameIn(QueueUrl)) };
}
