import { join } from 'node:path';
import { Duration, RemovalPolicy, Stack } from 'aws-cdk-lib';
import { Vpc } from 'aws-cdk-lib/aws-ec2';
import { DatabaseCluster } from 'aws-cdk-lib/aws-rds';
import { Bucket } from 'aws-cdk-lib/aws-s3';
import { expect, test } from 'vitest';
import { readAppOptions } from '../../cdk/app-options.ts';
import { propsFrom } from '../../cdk/app-props.ts';
import { createStack } from '../../cdk/app-stack.ts';
import { deployableFeeds } from '../../cdk/feeds.ts';
import { XmlSluice } from '../../cdk/index.ts';
import { packageRoot } from '../../lib/feed/feed-files.ts';
import { runCli } from '../support/cli.ts';
import { folderWith } from '../support/files.ts';
import { EXISTING_CLUSTER, newApp } from './support/synth.ts';

const feed = (name, { table = name, files = `${name}*` } = {}) =>
  JSON.stringify({ name, files, records: '//r', tables: { [table]: { columns: { id: '@id' } } } });
const feedsOf = (...texts) => folderWith(Object.fromEntries(texts.map((text, index) => [`${index}.yaml`, text])));
const configOf = (text) => join(folderWith({ 'config.yaml': text }), 'config.yaml');

test.each([
  [{ maxLoaders: '1' }, '`maxLoaders` cannot be 1. Give a whole number from 2 to 1,000'],
  [{ maxLoaders: 2.5 }, '`maxLoaders` cannot be 2.5'],
  [{ maxLoaders: 'many' }, '`maxLoaders` must be a number'],
  [{ maxloader: '4' }, '"maxloader" is not a setting. Did you mean "maxLoaders"?'],
  [{ batchSize: '1GB' }, 'The batch size cannot be "1GB"'],
  [{ splitterTimeoutMinutes: 31 }, 'Give from 1 to 30 minutes'],
  [{ publisherTimeoutMinutes: 31 }, '`publisherTimeout` cannot be 31 minutes'],
  [{ splitterStorageMB: 100 }, 'Give a whole number from 512 to 10,240'],
  [{ maxLoadMinutes: 1 }, 'Give from 5 minutes to 12 hours'],
  [{ logRetentionDays: 10 }, '`logRetention` cannot be 10 days'],
  [{ alarmEmail: 'a@example.com,b@example.com' }, 'Give one address'],
  [{ uploadPrefix: 'my files/' }, '`uploadPrefix` cannot be "my files/"'],
  [{ minCapacity: 20 }, 'Give from 0 to `maxCapacity`, 16 ACU'],
  [{ maxCapacity: 1 }, 'Give from 2 to 256 ACU'],
  [{ engineVersion: '14.15' }, 'Give PostgreSQL 15 or later'],
  [{ dataApi: 'perhaps' }, '`dataApi` must be true or false'],
  [{ vpcId: 'vpc-01' }, '`vpcId` is not enough by itself. Also set: subnetIds.'],
  [{ ...EXISTING_CLUSTER, clusterResourceId: undefined, iamUser: 'me' }, 'Also set: clusterResourceId.'],
  [EXISTING_CLUSTER, 'exactly one login'],
  [{ ...EXISTING_CLUSTER, iamUser: 'me', maxCapacity: 4 }, 'is for a new cluster'],
  [{ feeds: 'nonesuch' }, 'There is no feed nonesuch'],
  [{ feeds: [], shippedFeeds: 'false' }, 'There is no feed to deploy'],
])('the app refuses %j', (context, message) => {
  expect(() => createStack(newApp(context))).toThrow(message);
});

test.each([
  ['no `files`', [feed('a', { files: [] })], /0\.yaml: No upload would reach this feed\. Add `files`/],
  ['one name', [feed('a'), feed('a', { table: 'b', files: 'b*' })], /0\.yaml and .*1\.yaml both have the name a\./],
  ['one table', [feed('a'), feed('b', { table: 'a' })], 'both have the table public.a.'],
  ['one glob', [feed('a'), feed('b', { files: 'A*' })], 'both have the files a*.'],
  ['a bad path', [feed('a').replace('//r', 'r')], /0\.yaml:1.*`records` must start with/],
])('feeds with %s fail at synth', (_, texts, message) => {
  expect(() => createStack(newApp({ feeds: feedsOf(...texts) }))).toThrow(message);
});

test('the construct refuses what the app cannot express', () => {
  const stack = new Stack(newApp());
  const vpc = new Vpc(stack, 'Vpc');
  const cluster = DatabaseCluster.fromDatabaseClusterAttributes(stack, 'Cluster', { clusterIdentifier: 'shop' });
  const existingDatabase = { cluster, databaseName: 'shop', iamUser: 'me' };
  const cases = [
    [{ uploadBucket: new Bucket(new Stack(), 'Bucket') }, 'is in another stack'],
    [{ vpcSubnets: {} }, 'the subnets of `vpc`'],
    [{ existingDatabase }, 'needs `vpc`'],
    [{ existingDatabase, vpc }, 'Import it with its `securityGroups` and `port`'],
    [{ removalPolicy: RemovalPolicy.SNAPSHOT }, 'Give retain or destroy'],
    [{ splitterTimeout: Duration.seconds(30) }, 'cannot be 30 seconds'],
  ];
  for (const [index, [props, message]] of cases.entries())
    expect(() => new XmlSluice(stack, `Sluice${index}`, { feeds: ['rcs'], ...props })).toThrow(message);
});

test('context values win over the config file', () => {
  const config = configOf('batchSize: 4MB\ndeploy:\n  maxLoaders: 8\n  alarmEmail: ops@example.com\n');
  expect(readAppOptions({ config, maxLoaders: '6', '@aws-cdk/core:flag': true })).toMatchObject({
    batchSize: '4MB',
    maxLoaders: 6,
    alarmEmail: 'ops@example.com',
  });
});

test("the shipped feeds are deployed beside the user's, unless one of those has the name", () => {
  const tablesWith = (text) =>
    deployableFeeds(propsFrom(new Stack(), { feeds: [feedsOf(text)] }).feeds).map(({ tables }) => tables[0].name);
  expect(tablesWith(feed('mine'))).toEqual(expect.arrayContaining(['mine', 'rcs_flow']));
  const replaced = tablesWith(feed('rcs', { table: 'my_flow' }));
  expect(replaced).toContain('my_flow');
  expect(replaced).not.toContain('rcs_flow');
});

test('the built app reports a wrong setting in one line, and exits with 2', async () => {
  const cwd = folderWith({ 'xmlsluice.config.yaml': 'deploy:\n  alarmMail: ops@example.com\n' });
  expect(await runCli([], { cwd, script: join(packageRoot(), 'dist/cdk/app.js') })).toMatchObject({
    code: 2,
    stderr: 'xmlsluice.config.yaml: deploy: "alarmMail" is not a setting. Did you mean "alarmEmail"?\n',
  });
});
