// One synth of each way to use the construct, under the built-in validator and cdk-nag.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Stack, Validations } from 'aws-cdk-lib';
import { SecurityGroup } from 'aws-cdk-lib/aws-ec2';
import { SnsTopic } from 'aws-cdk-lib/aws-events-targets';
import { Role, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import { CfnQueue } from 'aws-cdk-lib/aws-sqs';
import { AwsSolutionsChecks } from 'cdk-nag';
import { Construct } from 'constructs';
import { beforeAll, describe, expect, test } from 'vitest';
import { createStack } from '../../cdk/app-stack.ts';
import { XmlSluice } from '../../cdk/index.ts';
import { packageRoot } from '../../lib/feed/feed-files.ts';
import { folderWith } from '../support/files.ts';
import { EXISTING_CLUSTER, newApp, resourcesOf, statementsOf, synthQuickly } from './support/synth.ts';

const SECRET = 'arn:aws:secretsmanager:us-east-1:111122223333:secret:shop-AbCdEf';
const KEY = 'arn:aws:kms:us-east-1:111122223333:key/1234abcd-12ab-34cd-56ef-1234567890ab';
const feed = (name, expectEvery) =>
  JSON.stringify({
    name,
    expectEvery,
    files: `${name}*`,
    records: '//r',
    tables: { [name]: { columns: { id: '@id' } } },
  });

const pulledFeed = (name, source, more) =>
  JSON.stringify({ ...JSON.parse(feed(name)), files: undefined, source, ...more });
const PULLED = {
  'site.yaml': pulledFeed(
    'site',
    {
      url: 'https://example.org/?api_key=plain',
      find: '*.zip',
      headers: { Authorization: `\${TOKEN}` },
      schedule: '30 2 * * 1-5',
    },
    { serial: '(\\d+)', parts: 2 },
  ),
  'lake.yaml': pulledFeed('lake', {
    url: 's3://supplier/out%20box/all-{date:yyyy}.zip',
    checksum: '../sums/{name}.md5',
    schedule: '6h',
  }),
  'open.yaml': pulledFeed('open', { url: 'ftp://example.org/a.zip', user: 'me', password: 'plain' }),
};

const CONTEXTS = {
  Plain: {},
  Tuned: {
    feeds: folderWith({ 'daily.yaml': feed('daily', '26h'), 'weekly.yaml': feed('weekly', '7d'), ...PULLED }),
    alarmEmail: 'ops@example.com',
    removalPolicy: 'destroy',
    splitterTimeoutMinutes: '10',
    publisherTimeoutMinutes: '30',
    splitterStorageMB: '4096',
    engineVersion: '16.13',
    dataApi: 'true',
    reader: 'true',
    snapshot: 'last-night',
  },
  OwnVpc: { vpcId: EXISTING_CLUSTER.vpcId, subnetIds: EXISTING_CLUSTER.subnetIds },
  OwnAll: { ...EXISTING_CLUSTER, adminSecretArn: SECRET, bucketName: 'lake', bucketKeyArn: KEY, uploadPrefix: 'in/' },
  OwnPulled: {
    feeds: folderWith(PULLED),
    sourceSecretArn: SECRET,
    bucketName: 'lake',
    bucketKeyArn: KEY,
    uploadPrefix: 'in/',
  },
  OwnUser: { ...EXISTING_CLUSTER, iamUser: 'etl' },
  OwnSecret: { ...EXISTING_CLUSTER, secretArn: SECRET, clusterPort: '6432' },
};
const templates = {};
const findings = [];
const warnings = {};

const handlerOf = (template, name) =>
  resourcesOf(template, 'Lambda::Function').find(({ Handler }) => Handler === `${name}.handler`);
const rightsOf = (template, name) =>
  JSON.stringify(statementsOf(template, handlerOf(template, name).Role['Fn::GetAtt'][0]));
const alarmOf = (template, name) => resourcesOf(template, 'CloudWatch::Alarm').find(({ id }) => id.includes(name));

beforeAll(() => {
  const app = newApp({ '@aws-cdk/core:failSynthOnValidationErrors': false });
  Validations.of(app).addPlugins(new AwsSolutionsChecks(app));
  for (const [stackName, context] of Object.entries(CONTEXTS)) {
    const scope = new Construct(app, stackName);
    for (const [key, value] of Object.entries({ stackName, ...context })) scope.node.setContext(key, value);
    createStack(scope);
  }
  // A fault for each checker, to show that both are at work.
  new CfnQueue(new Stack(app, 'Faulty'), 'Queue', { delaySeconds: 10_000 });

  const assembly = app.synth();
  for (const { hierarchicalId, template } of assembly.stacks) templates[hierarchicalId.split('/')[0]] = template;
  for (const { hierarchicalId, messages } of assembly.stacks)
    warnings[hierarchicalId.split('/')[0]] = messages
      .filter(({ level }) => level === 'warning')
      .map(({ entry }) => entry.data);
  const { pluginReports } = JSON.parse(readFileSync(join(assembly.directory, 'validation-report.json'), 'utf8'));
  for (const { pluginName, violations } of pluginReports) {
    for (const { ruleName, description, violatingConstructs } of violations)
      findings.push(
        ...violatingConstructs.map(({ constructPath: path }) => ({ pluginName, ruleName, description, path })),
      );
  }
});

test('the validator and cdk-nag find nothing but the planted faults', () => {
  const isPlanted = ({ path }) => path.startsWith('Faulty');
  expect(findings.filter((finding) => !isPlanted(finding))).toEqual([]);
  expect(new Set(findings.filter(isPlanted).map(({ pluginName }) => pluginName)).size).toBe(2);
});

describe('the default stack', () => {
  const all = (type) => resourcesOf(templates.Plain, type);

  test('has no way to the internet, and no endpoint that is billed', () => {
    expect([...all('EC2::NatGateway'), ...all('EC2::InternetGateway')]).toEqual([]);
    expect(all('EC2::VPCEndpoint')).toMatchObject([{ VpcEndpointType: 'Gateway' }]);
  });

  test('has a cluster that is encrypted, backed up, demands TLS and pauses', () => {
    expect(all('RDS::DBCluster')).toMatchObject([
      {
        StorageEncrypted: true,
        BackupRetentionPeriod: 7,
        DeletionProtection: true,
        EnableIAMDatabaseAuthentication: true,
        ServerlessV2ScalingConfiguration: { MinCapacity: 0 },
      },
    ]);
    expect(all('RDS::DBClusterParameterGroup')).toMatchObject([{ Parameters: { 'rds.force_ssl': '1' } }]);
  });

  test('keeps its data when it is deleted, with all that the data refers to', () => {
    const { Resources } = templates.Plain;
    const kept = Object.keys(Resources).filter((id) => Resources[id].DeletionPolicy === 'Retain');
    const data = [...all('RDS::DBCluster'), ...all('RDS::DBInstance'), ...all('S3::Bucket')];
    expect(kept).toEqual(expect.arrayContaining(data.map(({ id }) => id)));
    const held = JSON.stringify(kept.map((id) => Resources[id].Properties));
    expect(Object.keys(Resources).filter((id) => held.includes(`"${id}"`) && !kept.includes(id))).toEqual([]);
  });

  test('sets the database up after its instance and its firewall rules, and before anything loads', () => {
    const { Resources } = templates.Plain;
    const [trigger] = all('Custom::Trigger');
    const needed = [...all('RDS::DBInstance'), ...all('EC2::SecurityGroupIngress')].map(({ id }) => id);
    expect(Resources[trigger.id].DependsOn).toEqual(expect.arrayContaining(needed));
    for (const name of ['splitter', 'loader', 'publisher'])
      expect(Resources[handlerOf(templates.Plain, name).id].DependsOn).toContain(trigger.id);
  });

  test('never redelivers a message while it may still be worked on, and throws to fail one', () => {
    const { Resources } = templates.Plain;
    const mappings = all('Lambda::EventSourceMapping');
    expect(mappings.map(({ ScalingConfig }) => ScalingConfig.MaximumConcurrency).sort()).toEqual([2, 2, 4]);
    for (const { EventSourceArn, FunctionName, BatchSize, FunctionResponseTypes } of mappings) {
      const { VisibilityTimeout } = Resources[EventSourceArn['Fn::GetAtt'][0]].Properties;
      expect(VisibilityTimeout).toBeGreaterThan(Resources[FunctionName.Ref].Properties.Timeout);
      expect([BatchSize, FunctionResponseTypes]).toEqual([1, undefined]);
    }
  });

  test('keeps batches for longer than any dead letter, in a bucket that notifies only of reports', () => {
    const work = all('S3::Bucket').find(({ id }) => id.includes('Work'));
    const { ExpirationInDays } = work.LifecycleConfiguration.Rules.find(({ Prefix }) => Prefix === 'batches/');
    const longest = Math.max(...all('SQS::Queue').map(({ MessageRetentionPeriod }) => MessageRetentionPeriod));
    expect(ExpirationInDays * 86_400).toBeGreaterThan(longest);
    expect(all('Custom::S3BucketNotifications')).toMatchObject([
      { BucketName: { Ref: expect.stringMatching('Uploads') } },
      {
        NotificationConfiguration: {
          QueueConfigurations: [{ Filter: { Key: { FilterRules: [{ Value: 'reports/' }] } } }],
        },
      },
    ]);
  });
});

describe('alarms', () => {
  const all = (type) => resourcesOf(templates.Tuned, type);

  test('reach the topic and the address', () => {
    const topic = { Ref: all('SNS::Topic')[0].id };
    for (const { AlarmActions } of all('CloudWatch::Alarm')) expect(AlarmActions).toEqual([topic]);
    expect(all('SNS::TopicPolicy')[0].PolicyDocument.Statement).toContainEqual(
      expect.objectContaining({
        Effect: 'Allow',
        Action: 'sns:Publish',
        Principal: { Service: 'cloudwatch.amazonaws.com' },
      }),
    );
    expect(all('SNS::Subscription')).toMatchObject([{ Endpoint: 'ops@example.com', TopicArn: topic }]);
  });

  test('draw a warning at synth if they have no address', () => {
    const warning = expect.stringContaining('No `alarmEmail` is set');
    expect(warnings.Plain).toEqual([warning]);
    expect(warnings.Tuned).not.toContainEqual(warning);
  });

  test('say when a lasting state is over, but not an event, nor a backlog that may only have stopped being counted', () => {
    expect(alarmOf(templates.Tuned, 'BatchDeadLetters').OKActions).toHaveLength(1);
    expect(alarmOf(templates.Tuned, 'BatchBacklog').OKActions).toBeUndefined();
    expect(alarmOf(templates.Tuned, 'LoadFailed').OKActions).toBeUndefined();
  });

  test('for a held load stays on between two runs of the watchdog, and says when it is over', () => {
    expect(alarmOf(templates.Tuned, 'LoadHeld')).toMatchObject({
      MetricName: 'HeldLoads',
      Statistic: 'Maximum',
      Period: 600,
      Threshold: 1,
      OKActions: [expect.anything()],
    });
  });

  test('are each named in the runbook section that they point to', () => {
    const [, ...sections] = readFileSync(join(packageRoot(), 'docs/runbook.md'), 'utf8').split(/^## (?=\d)/m);
    for (const { id, AlarmDescription } of all('CloudWatch::Alarm')) {
      const [, number] = /See section (\d+) /.exec(AlarmDescription);
      const [, name] = /Alarms(NoFile|\w+(?=[0-9A-F]{8}$))/.exec(id);
      expect(sections.find((section) => section.startsWith(`${number}. `))).toContain(`\`${name}`);
    }
  });

  test("for silence look back over the feed's interval, and are quiet at first for as long as CloudWatch allows", () => {
    for (const [name, hours, warmUp] of [
      ['daily', 26, 1560],
      ['weekly', 168, 2880],
    ]) {
      const { Metrics, EvaluationPeriods, WarmUpConfiguration } = alarmOf(templates.Tuned, `NoFile${name}`);
      expect([Metrics[1].MetricStat.Period, EvaluationPeriods]).toEqual([3600, hours]);
      expect(WarmUpConfiguration.WarmUpPeriodDurationInMinutes).toBe(warmUp);
    }
    expect(alarmOf(templates.Tuned, 'NoFilercs')).toBeUndefined();
  });

  test("follow the functions' time limits", () => {
    expect(handlerOf(templates.Tuned, 'splitter')).toMatchObject({ Timeout: 600, EphemeralStorage: { Size: 4096 } });
    expect(handlerOf(templates.Tuned, 'publisher').Timeout).toBe(1800);
    expect(alarmOf(templates.Tuned, 'PublisherNearTimeLimit').Metrics[1].MetricStat.Period).toBeGreaterThan(1800);
    expect(alarmOf(templates.Tuned, 'SplitterNearTimeLimit').Threshold).toBe(480_000);
  });
});

describe('a feed with a source', () => {
  const all = (type) => resourcesOf(templates.Tuned, type);

  test('adds a puller outside the VPC and a schedule, which a stack with no source lacks', () => {
    expect(handlerOf(templates.Tuned, 'puller')).not.toHaveProperty('VpcConfig');
    const rules = all('Events::Rule').filter(({ Targets }) => Targets[0].Input);
    expect(
      rules
        .map(({ ScheduleExpression, Targets }) => `${JSON.parse(Targets[0].Input).feed} ${ScheduleExpression}`)
        .sort(),
    ).toEqual(['lake rate(6 hours)', 'open rate(1 day)', 'site cron(30 2 ? * 2-6 *)']);
    const statements = all('SQS::QueuePolicy').flatMap(({ PolicyDocument }) => PolicyDocument.Statement);
    expect(statements.filter(({ Principal }) => Principal.Service === 'events.amazonaws.com')).toMatchObject([
      { Action: 'sqs:SendMessage', Resource: rules[0].Targets[0].Arn },
    ]);
    expect(Object.keys(templates.Plain.Resources).filter((id) => /Pull|Delivery/.test(id))).toEqual([]);
  });

  test('has a secret with no value, or your own, which only the puller reads', () => {
    const [{ id, ...secret }] = all('SecretsManager::Secret');
    expect(Object.keys(secret)).toEqual(['Description']);
    const readers = ['splitter', 'loader', 'publisher', 'watchdog', 'puller'].filter((name) =>
      rightsOf(templates.Tuned, name).includes(id),
    );
    expect(readers).toEqual(['puller']);
    expect(resourcesOf(templates.OwnPulled, 'SecretsManager::Secret')).toEqual([]);
    expect(rightsOf(templates.OwnPulled, 'puller')).toContain(SECRET);
    expect(warnings.Tuned.filter((warning) => /as plain text/.test(warning))).toEqual([
      expect.stringContaining('feed open'),
      expect.stringContaining('feed site'),
    ]);
  });

  test("writes only its own folder of your bucket, and reads only the source's files and checksums", () => {
    const rights = rightsOf(templates.OwnPulled, 'puller');
    expect([...new Set(rights.match(/:::(?:lake|supplier)[^"]*/g))].sort()).toEqual([
      ':::lake/in/xmlsluice-pulled/*',
      ':::supplier',
      ':::supplier/out*box/all-*',
      ':::supplier/sums/*',
    ]);
    expect(JSON.parse(rights).filter(({ Resource }) => Resource === '*')).toMatchObject(
      Array(2).fill({ Action: 'kms:Decrypt', Condition: { StringLike: { 'kms:ViaService': 's3.*.amazonaws.com' } } }),
    );
    expect(rights).toContain(KEY);
  });
});

test('a cluster can start from a snapshot, has a reader if asked, and exports its log', () => {
  const [cluster] = resourcesOf(templates.Tuned, 'RDS::DBCluster');
  expect(cluster).toMatchObject({ SnapshotIdentifier: 'last-night', EnableCloudwatchLogsExports: ['postgresql'] });
  expect(cluster).not.toHaveProperty('MasterUsername');
  expect(resourcesOf(templates.Tuned, 'RDS::DBInstance')).toHaveLength(2);
  expect(resourcesOf(templates.Tuned, 'Custom::LogRetention')).toMatchObject([{ RetentionInDays: 90 }]);
});

test('batches outlast a day of loading and a hold of 14 days', () => {
  const rules = resourcesOf(templates.Tuned, 'S3::Bucket').flatMap((bucket) => bucket.LifecycleConfiguration.Rules);
  expect(rules.find(({ Prefix }) => Prefix === 'batches/').ExpirationInDays).toBeGreaterThan(15);
});

test("a rule takes only its own pipeline's events", () => {
  const app = newApp();
  const stack = new Stack(app, 'Data');
  const sluice = new XmlSluice(stack, 'Sluice', { feeds: ['rcs'] });
  sluice.onLoadFailed('Failed', {
    target: new SnsTopic(sluice.alarmTopic),
    eventPattern: { detail: { feed: ['rcs'] } },
  });
  sluice.onLoadHeld('Held');
  const { template } = synthQuickly(app).stacks[0];
  const pipeline = handlerOf(template, 'splitter').Environment.Variables.POWERTOOLS_SERVICE_NAME;
  const [failed, held] = resourcesOf(template, 'Events::Rule').filter(({ EventPattern }) => EventPattern);
  expect(held.EventPattern['detail-type']).toEqual(['Load Held']);
  expect(failed).toMatchObject({
    EventPattern: {
      source: ['xmlsluice'],
      'detail-type': ['Load Failed'],
      detail: { feed: ['rcs'], pipeline: [pipeline] },
    },
    Targets: [{}],
  });
});

test('with removalPolicy destroy, nothing is kept', () => {
  expect(JSON.stringify(templates.Tuned)).not.toMatch(/"Retain"|"DeletionProtection":true/);
});

describe("the user's own resources", () => {
  test('are used instead of new ones', () => {
    const all = (type) => resourcesOf(templates.OwnAll, type);
    expect([...all('EC2::VPC'), ...all('RDS::DBCluster')]).toEqual([]);
    expect(all('Custom::S3BucketNotifications')).toContainEqual(
      expect.objectContaining({ BucketName: 'lake', Managed: false }),
    );
    expect(all('EC2::SecurityGroupIngress')[0]).toMatchObject({ GroupId: 'sg-0123456789abcdef0', ToPort: 5432 });
    expect(handlerOf(templates.OwnAll, 'loader')).toMatchObject({
      VpcConfig: { SubnetIds: EXISTING_CLUSTER.subnetIds.split(',') },
      Environment: { Variables: { DB_HOST: 'shop.example.com', DB_NAME: 'shop', DB_USER: 'xmlsluice_loader' } },
    });
    expect(rightsOf(templates.OwnAll, 'setup')).toContain(SECRET);
    expect(rightsOf(templates.OwnAll, 'loader')).not.toContain(SECRET);
  });

  test('show the splitter only the prefix, with its key', () => {
    const rights = rightsOf(templates.OwnAll, 'splitter');
    expect(rights.match(/:::lake[^"]*/g)).toEqual([':::lake/in/*']);
    expect(rights).toContain(KEY);
  });

  test('need no set-up, given a login through IAM or a secret', () => {
    expect(rightsOf(templates.OwnUser, 'publisher')).toContain(':dbuser:cluster-ABC/etl');
    expect(rightsOf(templates.OwnSecret, 'publisher')).toContain(SECRET);
    const { Variables } = handlerOf(templates.OwnSecret, 'publisher').Environment;
    expect(Variables).toMatchObject({ DB_SECRET_ARN: SECRET, DB_PORT: '6432' });
    for (const template of [templates.OwnUser, templates.OwnSecret]) {
      expect(resourcesOf(template, 'Custom::Trigger')).toEqual([]);
      expect(resourcesOf(template, 'Custom::LoaderCheck')).toHaveLength(1);
      expect(template.Outputs.ReaderPolicy).toBeUndefined();
    }
  });
});

test('an application in another stack is given access', () => {
  const app = newApp();
  const sluice = new XmlSluice(new Stack(app, 'Data'), 'Sluice', { feeds: ['rcs'] });
  const stack = new Stack(app, 'Application');
  const role = new Role(stack, 'Role', { assumedBy: new ServicePrincipal('ecs-tasks.amazonaws.com') });
  const environment = sluice.grantRead(role, new SecurityGroup(stack, 'Group', { vpc: sluice.vpc }));
  const { template } = synthQuickly(app).getStackByName('Application');

  expect(environment).toMatchObject({ PGDATABASE: 'xmlsluice', PGUSER: 'xmlsluice_reader', PGSSLMODE: 'verify-full' });
  expect(JSON.stringify(resourcesOf(template, 'IAM::Policy'))).toMatch(/rds-db:connect.*\/xmlsluice_reader/);
  expect(resourcesOf(template, 'EC2::SecurityGroupIngress')).toHaveLength(1);
});

test('two pipelines in one stack each get their own feeds and metrics', () => {
  const app = newApp({}, { bundle: true });
  const stack = new Stack(app, 'Two');
  for (const name of ['a', 'b']) new XmlSluice(stack, name, { feeds: [folderWith({ 'feed.yaml': feed(name) })] });
  const { directory, stacks } = synthQuickly(app);
  const splitters = resourcesOf(stacks[0].template, 'Lambda::Function').filter(
    ({ Handler }) => Handler === 'splitter.handler',
  );
  const feedsIn = ({ Code }) =>
    JSON.parse(readFileSync(join(directory, `asset.${Code.S3Key.replace('.zip', '')}/feeds.json`), 'utf8'));
  expect(splitters.map((splitter) => feedsIn(splitter)[0].name)).toEqual(['a', 'b']);
  expect(new Set(splitters.map(({ Environment }) => Environment.Variables.POWERTOOLS_SERVICE_NAME)).size).toBe(2);
});
