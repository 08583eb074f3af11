// The second deploy of the first steps, which stops deleting the data with the stack, and a deploy that restores a snapshot.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { runInThisContext } from 'node:vm';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { createStack } from '../../cdk/app-stack.ts';
import { awsClients } from '../../demo/emulator.ts';
import { resolveTemplate } from './support/resolve.ts';
import { newApp, resourcesOf, synthQuickly } from './support/synth.ts';

function synthesize(context) {
  const app = newApp(context);
  createStack(app);
  return synthQuickly(app).stacks[0];
}

let first;
let second;
beforeAll(() => {
  [first, second] = [synthesize({ removalPolicy: 'destroy' }), synthesize({})];
});

test('the second deploy removes only the cleaner, and replaces nothing', () => {
  const [before, after] = [first.template.Resources, second.template.Resources];
  const removed = Object.keys(before).filter((id) => !(id in after));
  expect(removed.filter((id) => !id.includes('AutoDeleteObjects'))).toEqual([]);
  const changes = Object.entries(after).flatMap(([id, { Type, Properties = {} }]) =>
    Object.keys({ ...Properties, ...before[id].Properties })
      .filter((name) => JSON.stringify(Properties[name]) !== JSON.stringify(before[id].Properties[name]))
      .map((name) => `${Type} ${name}`),
  );
  // CloudFormation's reference gives "no interruption" for each.
  expect(new Set(changes)).toEqual(
    new Set(['AWS::S3::Bucket Tags', 'AWS::S3::BucketPolicy PolicyDocument', 'AWS::RDS::DBCluster DeletionProtection']),
  );
});

test("CDK's cleaner, which that deploy calls once the buckets have changed, succeeds and deletes nothing", async () => {
  const [before, after] = [first, second].map(({ template }) => resolveTemplate(template, { queueUrls: {} }));
  const isCleaner = ({ id }) => id.includes('AutoDeleteObjects');
  const { Policies = [] } = resourcesOf(before, 'IAM::Role').find(isCleaner);
  const rights = Policies.flatMap(({ PolicyDocument }) => PolicyDocument.Statement);
  expect(JSON.stringify(resourcesOf(after, 'S3::BucketPolicy'))).not.toContain('"Allow"');

  const calls = [];
  const server = createServer(({ method, url }, response) => {
    const [, name, query] = /^\/([^/?]+)\/?\??(\w*)/.exec(url);
    calls.push(`${method} ${query}`);
    const mayRead = rights.some(({ Action, Resource }) => Action === 's3:GetBucketTagging' && Resource.endsWith(name));
    if (query !== 'tagging' || !mayRead) return response.writeHead(403).end('<Error><Code>AccessDenied</Code></Error>');
    const { id, Tags = [] } = resourcesOf(after, 'S3::Bucket').find((bucket) => bucket.id.toLowerCase() === name);
    // CloudFormation tags each bucket that it makes.
    const tags = [...Tags, { Key: 'aws:cloudformation:logical-id', Value: id }];
    const set = tags.map(({ Key, Value }) => `<Tag><Key>${Key}</Key><Value>${Value}</Value></Tag>`).join('');
    response.end(`<Tagging><TagSet>${set}</TagSet></Tagging>`);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());

  const { Code } = resourcesOf(first.template, 'Lambda::Function').find(isCleaner);
  const source = readFileSync(
    join(first.assembly.directory, `asset.${Code.S3Key.replace('.zip', '')}/index.js`),
    'utf8',
  );
  const require = createRequire(import.meta.url);
  const endpoint = `http://127.0.0.1:${server.address().port}`;
  const { region, credentials } = awsClients(endpoint).s3.config;
  const { S3 } = require('@aws-sdk/client-s3');
  const sdk = { S3: S3.bind(null, { endpoint, region, credentials }) };
  const module = {};
  runInThisContext(`(module, require, console) => { ${source}\n}`)(
    module,
    (name) => (name === '@aws-sdk/client-s3' ? sdk : require(name)),
    { log() {} },
  );
  for (const ResourceProperties of resourcesOf(before, 'Custom::S3AutoDeleteObjects'))
    await module.exports.autoDeleteHandler({ RequestType: 'Delete', ResourceProperties });
  expect(calls).toEqual(['GET tagging', 'GET tagging']);
});

test('a deploy that restores a snapshot runs both checks again', () => {
  const restored = synthesize({ snapshot: 'last-night' });
  for (const type of ['Custom::Trigger', 'Custom::LoaderCheck'])
    expect(resourcesOf(restored.template, type)).not.toEqual(resourcesOf(second.template, type));
});
