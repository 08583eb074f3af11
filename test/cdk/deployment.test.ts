// Runs the synthesized template itself. The tests share one deployment, which is checked and reset after each of them.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { ListObjectsV2Command, PutObjectCommand } from '@aws-sdk/client-s3';
import { SendMessageCommand } from '@aws-sdk/client-sqs';
import { afterAll, afterEach, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { createStack } from '../../cdk/app-stack.ts';
import { awsEnvironment } from '../../demo/emulator.ts';
import { checksumQuery, emptyTally, refreshXml, updateXml, writeZip } from '../../demo/rcs-generator.ts';
import { RemotePipeline } from '../../lib/aws/remote.ts';
import { WorkBucket } from '../../lib/aws/work-bucket.ts';
import { startDumpSite } from '../faults/dump-site.ts';
import { v1 } from '../release/fixtures.ts';
import { runCli } from '../support/cli.ts';
import { folderWith } from '../support/files.ts';
import { MINUTE } from './support/cloudwatch.ts';
import { Deployment, TIME_SCALE } from './support/deployment.ts';
import { newApp, synthQuickly } from './support/synth.ts';

const MAX_LOADERS = 3;
const MAX_LOAD_MINUTES = 5;
const ORDERS = `
name: orders
files: orders-*
records: /orders/order
schema: shop
mode: append
maxRejects: 1
expectEvery: 26h
tables:
  orders:
    columns:
      id: { path: "@id", type: integer }
      note: note
    expect: { filled: { note: 100% } }
`;

const TOKEN = 'token-of-the-supplier';
const supplier = await startDumpSite();
const orderTable = (name) =>
  `records: /orders/order\ntables: { ${name}: { columns: { id: { path: "@id", type: integer } } } }`;
const FIRST_FEEDS = {
  'orders.yaml': ORDERS,
  'pulled.yaml': `
name: pulled
source:
  url: ${supplier.url}/dumps/
  find: "*.xml"
  checksum: "{name}.sha256"
  headers: { Authorization: "Bearer \${TOKEN}" }
  schedule: 30 2 * * *
${orderTable('pulled')}`,
  'parted.yaml': `name: parted\nfiles: parted-*.xml\nserial: -(\\d+)\nparts: parted-*.ok\n${orderTable('parted')}`,
};

/** What the tests of a second deploy need between them. */
const SECOND_FEEDS = {
  ...FIRST_FEEDS,
  'orders.yaml': ORDERS.replace('note: note', 'note: "@id"'),
  'stock.yaml': v1.text('stock.yaml'),
  'tools.yaml': `
name: tools
files: tools.xml
records: /orders/order
schema: tools
maxRejects: 1
xsd: o.xsd
schematron: r.sch
schematronWarnings: keep
xslt: s.xsl
tables: { orders: { columns: { id: { path: "@id", type: integer }, note: { xquery: upper-case(n) } } } }`,
  'o.xsd': `<schema xmlns="http://www.w3.org/2001/XMLSchema"><element name="orders"><complexType><sequence>
    <element name="order" maxOccurs="unbounded"/></sequence></complexType></element></schema>`,
  'r.sch': `<schema xmlns="http://purl.oclc.org/dsdl/schematron"><pattern><rule context="order">
    <assert test="note">no note</assert><assert test="@on" flag="warning">no date</assert></rule></pattern></schema>`,
  's.xsl': `<stylesheet version="3.0" xmlns="http://www.w3.org/1999/XSL/Transform"><template match="order">
    <o xmlns="" id="{@id}"><n xmlns:x="http://www.w3.org/1999/XSL/Transform"><x:value-of select="note"/></n></o></template></stylesheet>`,
};

const deployment = new Deployment();
const alarmsSeen = new Set();
let remote: RemotePipeline;
let work: WorkBucket;
let secondStack;
let testFile;
let checkedCalls = 0;

function synthesize(files) {
  const context = { maxLoaders: MAX_LOADERS, maxLoadMinutes: MAX_LOAD_MINUTES, batchSize: '64KB' };
  const feeds = [folderWith(files)];
  const app = newApp({ ...context, feeds, uploadPrefix: 'in/' }, { bundle: true });
  createStack(app);
  return synthQuickly(app).stacks[0];
}

/** Each order takes about 100 bytes, so a batch holds about 650. */
function ordersXml(first, count, extra = '') {
  const order = (_, index) => `<order id="${first + index}"><note>${'x'.repeat(64)}</note></order>\n`;
  return `<orders>\n${Array.from({ length: count }, order).join('')}${extra}</orders>`;
}

const upload = (name, content) => remote.upload(join(folderWith({ file: content }), 'file'), `in/${name}`, false);
const withRetries = () => ({ deadline: Date.now() + 90_000 });
const follow = (request) => remote.follow(request, withRetries());
const load = async (name, content) => follow(await upload(name, content));
const eventually = (check) => vi.waitFor(check, { timeout: 90_000, interval: 100 });
const read = (query) => deployment.aurora.query('xmlsluice_reader', query);
const ordersBetween = async (first, last) =>
  (
    await read(`select count(*)::int as rows, count(distinct id)::int as ids
      from shop.orders where id between ${first} and ${last}`)
  )[0];

/** Exactly these alarms are on, apart from those for missing data. */
async function expectAlarms(...names) {
  const isForSilence = (name) => /^(?:NoFile|WatchdogSilent)/.test(name);
  await eventually(async () => {
    expect((await deployment.cloudWatch.alarming()).filter((name) => !isForSilence(name))).toEqual(names);
  });
  for (const name of names) alarmsSeen.add(name);
}

/** Waits until the request's load is in this state, then moves its recorded start back, by default by `maxLoadTime`. */
async function makeOverdue(request, state, minutes = MAX_LOAD_MINUTES) {
  const id = await eventually(async () => {
    const answer = await work.get('answers', request);
    expect(await work.reportOf(answer.load)).toMatchObject({ state });
    return answer.load;
  });
  const start = await work.get('loads', id);
  const startedAt = new Date(Date.parse(start.startedAt) - minutes * MINUTE * TIME_SCALE).toISOString();
  await work.put('loads', id, { ...start, startedAt });
}

const usersOf = (calls) =>
  new Set(calls.filter(({ action }) => action === 'rds-db:connect').map(({ resource }) => resource.split('/')[1]));

/** Every call was allowed by its policy, from the VPC only S3 and the database were called, and no log has the password. */
function expectSafeCalls(calls) {
  const { functions, aurora, logs } = deployment;
  expect(calls.filter(({ isAllowed }) => !isAllowed)).toEqual([]);
  for (const { role } of functions.filter(({ isInVpc }) => isInVpc)) {
    // The last three are Lambda's poller.
    const reachable = /^(?:s3:|rds-db:|sqs:(?:ReceiveMessage|DeleteMessage|GetQueueAttributes))/;
    expect(calls.filter((call) => call.role === role && !reachable.test(call.action))).toEqual([]);
  }
  expect([...usersOf(calls)].filter((user) => user !== 'xmlsluice_loader')).toEqual([]);
  for (const secret of [aurora.secret.password, TOKEN]) expect(JSON.stringify(logs)).not.toContain(secret);
}

/** Some test raised each alarm on our own metrics or on invocations, and needed each permission on an object or to send a message. */
function expectEveryAlarmAndPermissionUsed() {
  const { cloudWatch, functions, iam } = deployment;
  const ours = cloudWatch.alarms.filter(
    ({ inputs }) => !/^AWS\/(?:SQS|RDS)/.test(inputs[0].Namespace) && inputs[0].MetricName !== 'Throttles',
  );
  expect(ours.length).toBeGreaterThan(0);
  const neverRaised = ours.map(({ name }) => name).filter((name) => !alarmsSeen.has(name));
  expect(neverRaised, 'alarms that no test raised').toEqual([]);

  expect(usersOf(iam.calls)).toEqual(new Set(['xmlsluice_loader']));
  const unused = functions.flatMap(({ name, role }) =>
    iam.unused(role).flatMap((right) => (/^s3:(?:\w+Object|Abort)|^sqs:Send/.test(right) ? `${name} ${right}` : [])),
  );
  // The puller uses this only if it has died while it completed an upload.
  expect(unused, 'permissions that no test needed').toEqual([
    expect.stringMatching(/^puller s3:GetObject .*xmlsluice-pulled/),
  ]);
}

beforeAll(async () => {
  secondStack = synthesize(SECOND_FEEDS);
  await deployment.create(synthesize(FIRST_FEEDS));
  await deployment.runTriggers();
  const { s3, sqs } = deployment.emulator;
  const address = Object.values(deployment.template.Outputs).find(({ Value }) => Value.startsWith('{'));
  remote = new RemotePipeline(JSON.parse(address.Value), s3, sqs);
  work = new WorkBucket(s3, remote.address.workBucket);
});

afterEach(async ({ task }) => {
  testFile = task.file;
  deployment.clearFaults();
  await eventually(async () => expect(await deployment.isIdle()).toBe(true));
  const calls = deployment.iam.calls.slice(checkedCalls);
  checkedCalls += calls.length;
  try {
    expectSafeCalls(calls);
  } finally {
    deployment.reset();
    // A feed whose tables are gone starts again, so the next test can use any serial.
    await deployment.aurora.query('xmlsluice_loader', 'drop table if exists rcs_flow, shop.orders');
  }
});

afterAll(async () => {
  await deployment.stop();
  supplier.stop();
  // This measures what the tests cover together, so it does not apply to a run of only some of them.
  if (testFile?.tasks.every(({ result }) => result?.state === 'pass')) expectEveryAlarmAndPermissionUsed();
});

test('set-up fails the deploy with the reason, if the administrator cannot log in', async () => {
  deployment.aurora.refusal = () => '28P01';
  await expect(deployment.runTriggers()).rejects.toThrow(/could not be set up: .*the test refuses this login/);
});

test("the deploy's checks leave the ledger as it is, so that the deploy can be rolled back", async () => {
  const asLoader = (query) => deployment.aurora.query('xmlsluice_loader', query);
  expect(await asLoader("select from pg_namespace where nspname = 'xmlsluice'")).toHaveLength(0);
});

test('set-up waits for a cluster that is resuming, and can run again', async () => {
  const refusals = ['57P03', '28000'];
  deployment.aurora.refusal = () => refusals.pop();
  await deployment.runTriggers();
  await deployment.runTriggers();
  expect(refusals).toEqual([]);
  expect([...deployment.aurora.logins]).toEqual(['dbadmin', 'xmlsluice_loader']);
  expect(await read('select current_user')).toEqual([{ current_user: 'xmlsluice_reader' }]);
});

test('the deploy fails if the administrator cannot log in again, or the loader cannot log in or read its bucket', async () => {
  const refuseLogin = (number) => {
    let logins = 0;
    deployment.aurora.refusal = () => (++logins === number ? '28P01' : undefined);
  };
  refuseLogin(2);
  await expect(deployment.runTriggers()).rejects.toThrow(/administrator cannot log in again.*refuses this login/);
  refuseLogin(3);
  await expect(deployment.runTriggers()).rejects.toThrow(/loader cannot use the database.*refuses this login/);
  deployment.gateway.refuses = (action) => action === 's3:GetObject';
  await expect(deployment.runTriggers()).rejects.toThrow('The loader cannot read the work bucket');
});

test('a login that is refused while the cluster resumes is tried again at once', async () => {
  const refusals = ['28000', '28000', '28000'];
  deployment.aurora.refusal = () => refusals.pop();
  expect(await load('orders-early.xml', ordersXml(1, 10))).toMatchObject({ state: 'published' });
  expect(deployment.logs.filter(({ level }) => level === 'ERROR')).toEqual([]);
});

test("each load's end is an event, even if EventBridge refuses it at first", async () => {
  const drops = [true];
  deployment.gateway.dropsEvents = () => drops.pop();
  await load('orders-good.xml', ordersXml(1, 10));
  await load('orders-bad.xml', '<orders><order id="1"><note>\uffff</not');
  await eventually(() =>
    expect(deployment.gateway.events.toSorted((a, b) => a.type.localeCompare(b.type))).toMatchObject([
      { type: 'Load Failed', detail: { file: 'orders-bad.xml', state: 'failed', reason: expect.any(String) } },
      { source: 'xmlsluice', type: 'Load Published', detail: { feed: 'orders', loaded: 10, tables: [{ added: 10 }] } },
    ]),
  );
});

test('doctor sends a file through the pipeline, reports the subscribers, and leaves nothing', async () => {
  const member = (arn, address) =>
    `<member><SubscriptionArn>${arn}</SubscriptionArn><Protocol>email</Protocol><Endpoint>${address}</Endpoint></member>`;
  const members = member('arn:aws:sns:1', 'ops@example.com') + member('PendingConfirmation', 'new@example.com');
  const result = `<ListSubscriptionsByTopicResult><Subscriptions>${members}</Subscriptions></ListSubscriptionsByTopicResult>`;
  const sns = createServer((_, response) =>
    response.end(`<ListSubscriptionsByTopicResponse>${result}</ListSubscriptionsByTopicResponse>`),
  );
  await once(sns.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void sns.close());
  const { s3, endpoint } = deployment.emulator;
  const contents = async () => [
    ...(await Promise.all(
      [remote.address.uploadBucket, remote.address.workBucket].map(async (Bucket) =>
        (await s3.send(new ListObjectsV2Command({ Bucket }))).Contents?.map(({ Key }) => Key),
      ),
    )),
    await deployment.aurora.query(
      'xmlsluice_loader',
      "select (select count(*) from xmlsluice.loads) as loads, array(select nspname from pg_namespace where nspname !~ '^pg_' order by 1)",
    ),
  ];
  const before = await contents();

  const cwd = folderWith({
    'cdk-outputs.json': JSON.stringify({ XmlSluice: { Address: JSON.stringify(remote.address) } }),
  });
  const env = { ...awsEnvironment(endpoint), AWS_ENDPOINT_URL_SNS: `http://127.0.0.1:${sns.address().port}` };
  const { code, stdout } = await runCli(['doctor', '--stack'], { cwd, env });
  expect(stdout).toMatch(
    /alarms: They reach ops@example.com. 1 more .*\nok +upload.*\nok +split.*\nok +load.*\nok +clean-up/,
  );
  expect([code, await contents(), deployment.gateway.events]).toEqual([0, before, []]);
});

test('silence raises its alarms, until a file comes and the watchdog runs', async () => {
  const silent = await deployment.cloudWatch.alarming();
  expect(silent).toEqual(['NoFileorders', 'WatchdogSilent']);
  for (const name of silent) alarmsSeen.add(name);
  await load('orders-first.xml', ordersXml(1, 10));
  await deployment.runSchedules();
  await eventually(async () => expect(await deployment.cloudWatch.alarming()).toEqual([]));
});

test('the command finds the stack by its outputs, and a zip ends as the right rows', async () => {
  const outputs = Object.entries(deployment.template.Outputs).map(([name, { Value }]) => [name, Value]);
  const cwd = folderWith({ 'cdk-outputs.json': JSON.stringify({ XmlSluice: Object.fromEntries(outputs) }) });
  const expected = emptyTally();
  await writeZip(join(cwd, 'RCS_R_F_170108_00001.zip'), refreshXml(10_000, 1, expected));
  const env = awsEnvironment(deployment.emulator.endpoint);
  expect(await runCli(['upload', 'RCS_R_F_170108_00001.zip', '--wait'], { cwd, env })).toMatchObject({ code: 0 });

  expect(await read(checksumQuery('rcs_flow'))).toEqual([{ rows: expected.rows, checksum: String(expected.checksum) }]);
  // A file for one feed does not clear another feed's alarm.
  expect(await deployment.cloudWatch.alarming()).toEqual(['NoFileorders', 'WatchdogSilent']);
});

test('an update that waits for the file before it raises an alarm, until that file comes', async () => {
  await load('RCS_R_F_170108_00001.xml', Buffer.concat([...refreshXml(10_000, 1, emptyTally())]));
  const request = await upload('RCS_U_F_170110_00003.xml', Buffer.concat([...updateXml(10_000, 1, emptyTally())]));
  await makeOverdue(request, 'waiting');
  await deployment.runSchedules();
  await expectAlarms('LoadWaiting');

  await load('RCS_R_F_170109_00002.xml', Buffer.concat([...refreshXml(100, 2, emptyTally())]));
  expect(await follow(request)).toMatchObject({ state: 'published' });
  expect(await remote.rollBack('rcs', withRetries())).toMatchObject({ restored: 'RCS_R_F_170108_00001.xml' });
});

test('a sync whose staging is lost is staged again by the publisher, and its reader sees the changes', async () => {
  const first = emptyTally();
  const second = emptyTally();
  await load('RCS_R_F_170108_00001.xml', Buffer.concat([...refreshXml(3000, 1, first)]));
  const release = deployment.hold('publisher');
  const request = await upload('RCS_R_F_170109_00002.xml', Buffer.concat([...refreshXml(2000, 2, second)]));
  const asLoader = (query) => deployment.aurora.query('xmlsluice_loader', query);
  const unlogged = "select oid::regclass::text as name from pg_class where relpersistence = 'u' and relkind = 'r'";
  await eventually(async () => {
    const counts = (await asLoader(unlogged)).map(({ name }) => asLoader(`select count(*)::int from ${name}`));
    expect(await Promise.all(counts)).toContainEqual([{ count: second.rows }]);
  });
  for (const { name } of await asLoader(unlogged)) await asLoader(`truncate ${name}`);
  release();

  const { state, tables } = await follow(request);
  expect([state, tables[0].added - tables[0].removed]).toEqual(['published', second.rows - first.rows]);
  expect(await read(checksumQuery('rcs_flow'))).toEqual([{ rows: second.rows, checksum: String(second.checksum) }]);
  expect(await read("select count(*)::int from xmlsluice.changes where change = 'added'")).toEqual([
    { count: tables[0].added },
  ]);
});

test('ten files at once never take more than maxLoaders + 2 connections', async () => {
  const release = deployment.hold('loader');
  const splits = () => deployment.logs.filter(({ message }) => message === 'Split').length;
  const requests = await Promise.all(
    Array.from({ length: 10 }, (_, file) => upload(`orders-${file}.xml`, ordersXml(100_000 + file * 3000, 3000))),
  );
  await eventually(() => expect(splits()).toBe(10));
  deployment.aurora.mostConnections = 0;
  release();
  for (const request of requests) expect(await follow(request)).toMatchObject({ state: 'published' });

  expect(await ordersBetween(100_000, 199_999)).toEqual({ rows: 30_000, ids: 30_000 });
  // Not fewer either, or the limit was never put to the test.
  expect(deployment.aurora.mostConnections).toBe(MAX_LOADERS + 2);
  await expectAlarms();
});

test('the bundled functions run XSD, Schematron, XSLT and XQuery', async () => {
  deployment.update(secondStack);
  await deployment.runTriggers();
  const report = await load('tools.xml', '<orders><order id="1"><note>tea</note></order><order id="2"/></orders>');
  expect(report.problems).toMatchObject([{ reason: expect.stringContaining('no note') }]);
  expect(report.warnings).toContain('1 record has a Schematron warning, first record 1: no date');
  expect(await read('select id, note from tools.orders')).toEqual([{ id: 1, note: 'TEA' }]);
});

test('a batch too large for a message goes by the work bucket', async () => {
  const note = randomBytes(1_000_000).toString('base64');
  await load('orders-large.xml', ordersXml(0, 0, `<order id="200000"><note>${note}</note></order>`));
  expect(await read('select note from shop.orders where id = 200000')).toEqual([{ note }]);
});

test('a reject raises its alarm', async () => {
  const report = await load('orders-reject.xml', ordersXml(300_000, 5, '<order id="seven"/>'));
  expect(report).toMatchObject({ state: 'published', loaded: 5, rejected: 1 });
  await expectAlarms('RecordsRejected');
});

test('a truncated file raises the alarm for a failed load, and its log lines carry the load id', async () => {
  const { id, state } = await load('orders-cut.xml', ordersXml(400_000, 2000).slice(0, -500));
  expect(state).toBe('failed');
  await expectAlarms('LoadFailed');
  const stages = () => new Set(deployment.logs.filter(({ loadId }) => loadId === id).map(({ name }) => name));
  await eventually(() => expect(stages()).toEqual(new Set(['splitter', 'loader', 'publisher'])));
});

test('a held load has an event and an alarm of its own, until it is approved', async () => {
  const request = await upload('orders-blank.xml', ordersXml(450_000, 5, '<order id="450005"/>'));
  await makeOverdue(request, 'held');
  await expectAlarms('LoadHeld');
  const checks = [{ name: 'orders: note filled 100%', passed: false, found: '5 of 6 rows filled: 83.33%' }];
  await eventually(() => expect(deployment.gateway.events).toMatchObject([{ type: 'Load Held' }]));
  expect(deployment.gateway.events[0].detail.checks).toEqual(checks);

  // With the metrics so far forgotten, it is the watchdog that keeps the alarm on.
  deployment.reset();
  await deployment.runSchedules();
  await expectAlarms('LoadHeld');

  expect(await remote.settle('approve', 'orders', withRetries())).toMatchObject([{ state: 'published' }]);
  expect(await ordersBetween(450_000, 450_005)).toEqual({ rows: 6, ids: 6 });
  deployment.reset();
  await deployment.runSchedules();
  await eventually(async () => expect(await deployment.cloudWatch.alarming()).toEqual(['NoFileorders']));
});

test('an empty object fails once its content is overdue', async () => {
  await deployment.emulator.s3.send(
    new PutObjectCommand({ Bucket: remote.address.uploadBucket, Key: 'in/orders-0', Body: Buffer.alloc(0) }),
  );
  await expectAlarms('LoadFailed');
});

test('a file that no feed takes raises its alarm', async () => {
  await expect(load('holiday.jpg', 'not XML')).rejects.toThrow('matches no feed');
  await expectAlarms('FileUnmatched');
});

test('a load that does not finish raises its alarm, until it does', async () => {
  const release = deployment.hold('loader');
  const request = await upload('orders-slow.xml', ordersXml(500_000, 10));
  await eventually(() =>
    expect(deployment.logs).toContainEqual(expect.objectContaining({ file: 'orders-slow.xml', message: 'Split' })),
  );
  await makeOverdue(request, 'loading');
  await deployment.runSchedules();
  await expectAlarms('LoadStalled');

  release();
  await follow(request);
  deployment.cloudWatch.skipTo(deployment.cloudWatch.now + 10 * MINUTE);
  await deployment.runSchedules();
  await eventually(async () => expect(await deployment.cloudWatch.alarming()).toEqual([]));
});

test('a load that has not finished in a day is failed', async () => {
  deployment.hold('loader');
  const request = await upload('orders-lost.xml', ordersXml(510_000, 10));
  await makeOverdue(request, 'loading', 24 * 60);
  await deployment.runSchedules();
  expect(await follow(request)).toMatchObject({ state: 'failed', reason: expect.stringContaining('24 hours') });
});

test.each([
  ['Splitter', 13],
  ['Loader', 4.5],
  ['Publisher', 14.5],
])('the %s raises its alarm after %d minutes, though Lambda stamps that with the start', async (stage, minutes) => {
  const { cloudWatch } = deployment;
  const [name, start] = [`${stage}NearTimeLimit`, cloudWatch.now];
  deployment.durations[stage.toLowerCase()] = minutes * MINUTE;
  await load(`orders-${stage}.xml`, ordersXml(520_000 + 100 * minutes, 10));
  await eventually(async () => expect(await deployment.isIdle()).toBe(true));
  expect(cloudWatch.replay(name, start, cloudWatch.now + 60 * MINUTE)).toMatch(/^-+#{2,}.*-$/);
  alarmsSeen.add(name);
});

test('a load that runs out of time raises one alarm', async () => {
  const { cloudWatch, aurora } = deployment;
  await load('orders-quick.xml', ordersXml(1, 10));
  await aurora.query(
    'xmlsluice_loader',
    `create function shop.stall() returns trigger language plpgsql as 'begin perform pg_sleep(600); return null; end';
    create trigger stall after insert on shop.orders execute function shop.stall()`,
  );
  const start = cloudWatch.now;
  deployment.timeLimits.publisher = 7000;
  deployment.durations.publisher = 14.6 * MINUTE;
  expect((await load('orders-endless.xml', ordersXml(11, 10))).reason).toContain('ran out of time');
  await eventually(async () => expect(await deployment.isIdle()).toBe(true));
  const raised = ['LoadFailed', 'PublisherErrors', 'PublisherNearTimeLimit'].filter((name) =>
    cloudWatch.replay(name, start, cloudWatch.now + 60 * MINUTE).includes('#'),
  );
  expect(raised).toEqual(['LoadFailed']);
});

test('a publisher that only waits for batches raises no alarm for errors', async () => {
  const { cloudWatch } = deployment;
  const [release, start] = [deployment.hold('loader'), cloudWatch.now];
  deployment.timeLimits.publisher = 2000;
  const request = await upload('orders-patient.xml', ordersXml(530_000, 10));
  const waits = () => deployment.logs.filter(({ PublisherWaits }) => PublisherWaits).length;
  await eventually(() => expect(waits()).toBeGreaterThan(3));
  deployment.timeLimits = {};
  release();
  await follow(request);
  expect(cloudWatch.replay('PublisherErrors', start, cloudWatch.now + 60 * MINUTE)).toMatch(/^-+$/);
});

test('a failing publisher keeps an alarm on, after the age of its queue has stopped counting it', async () => {
  const { cloudWatch } = deployment;
  const release = deployment.hold('publisher');
  const request = await upload('orders-refused.xml', ordersXml(540_000, 10));
  await eventually(() => expect(deployment.logs).toContainEqual(expect.objectContaining({ outcome: 'copied' })));
  const refusals = Array(6).fill('28P01');
  deployment.aurora.refusal = () => refusals.pop();
  deployment.durations.publisher = 7 * MINUTE;
  const start = cloudWatch.now;
  release();
  await follow(request);
  const stuck = [start, start + 6 * 16 * MINUTE];
  expect(cloudWatch.replay('PublishBacklog', ...stuck)).toMatch(/^-+#+-+$/);
  expect(cloudWatch.replay('PublisherErrors', ...stuck)).toMatch(/^-{1,10}#+$/);
  alarmsSeen.add('PublisherErrors');
});

test('a failing splitter, then a refused login, make dead letters that a retry turns into rows', async () => {
  deployment.gateway.refuses = (action) => action === 's3:PutObject';
  const { cloudWatch, gateway } = deployment;
  const start = cloudWatch.now;
  gateway.visibility.clear();
  const request = await upload('orders-unlucky.xml', ordersXml(600_000, 10));
  await expectAlarms('SplitDeadLetters', 'SplitterErrors');
  expect([...gateway.visibility.values()]).toEqual([30, 60, 120, 240, 480, 900, 900, 900]);
  expect(cloudWatch.replay('SplitterErrors', start)).toMatch(/^-{1,3}#+$/);

  deployment.gateway.refuses = () => false;
  deployment.aurora.refusal = () => '28P01';
  await remote.redrive();
  await eventually(async () =>
    expect(await cloudWatch.alarming()).toEqual(
      expect.arrayContaining(['BatchDeadLetters', 'PublishDeadLetters', 'PublisherErrors']),
    ),
  );
  expect(cloudWatch.replay('LoaderErrors', start)).toContain('#');
  alarmsSeen.add('LoaderErrors');

  deployment.aurora.refusal = () => undefined;
  await remote.redrive();
  expect(await follow(request)).toMatchObject({ state: 'published' });
  expect(await ordersBetween(600_000, 699_999)).toEqual({ rows: 10, ids: 10 });
  cloudWatch.skipTo(cloudWatch.now + 60 * MINUTE);
  await expectAlarms();
});

test('a pull fails until its secret is set and its file is whole, then loads on its schedule, and shows the secret nowhere', async () => {
  const { gateway, cloudWatch, emulator } = deployment;
  const failure = async () => (await remote.pull('pulled', false, withRetries())).failure;
  supplier.token = TOKEN;
  supplier.files.set('/dumps/1.xml', ordersXml(1, 100));
  expect(await failure()).toMatch(/needs TOKEN. Give the secret/);
  gateway.sourceSecret = `TOKEN=${TOKEN}`;
  expect(await failure()).toMatch(/a JSON object/);
  gateway.sourceSecret = JSON.stringify({ TOKEN });
  supplier.meddle = ({ begin, body }) => begin().end(body.toReversed());
  await deployment.runPullSchedules();
  await eventually(async () => expect((await work.get('pulls', 'pulled')).failure).toMatch(/checksum/));
  deployment.cloudWatch.forget();
  await deployment.runSchedules();
  await expectAlarms('PullFailing');

  // It tries again by itself.
  supplier.meddle = undefined;
  await eventually(async () => expect(await read('select count(*)::int from pulled')).toEqual([{ count: 100 }]));
  expect(await remote.pull('pulled', false, withRetries())).toMatchObject({ handedOver: [] });
  cloudWatch.skipTo(cloudWatch.now + 10 * MINUTE);
  await deployment.runSchedules();
  await expectAlarms();

  const stored = [JSON.stringify(deployment.template)];
  for (const Bucket of [remote.address.uploadBucket, remote.address.workBucket])
    for (const { Key } of (await emulator.s3.send(new ListObjectsV2Command({ Bucket }))).Contents)
      stored.push(Key, await new WorkBucket(emulator.s3, Bucket).getBytes(Key));
  expect(stored.filter((content) => content.includes(TOKEN))).toEqual([]);
});

test('a puller that cannot save its state makes a dead letter, which a retry sends back', async () => {
  deployment.gateway.refuses = (action) => action === 's3:PutObject';
  await deployment.runPullSchedules();
  await expectAlarms('PullDeadLetters', 'PullerErrors');
  deployment.clearFaults();
  expect(await remote.redrive()).toMatchObject({ pull: 1 });
});

test('a delivery that stays incomplete raises an alarm, until its marker makes one load of it', async () => {
  const { cloudWatch } = deployment;
  const requests = [await upload('parted-1a.xml', ordersXml(1, 5)), await upload('parted-1b.xml', ordersXml(6, 5))];
  await eventually(async () => {
    await deployment.runSchedules();
    expect(await cloudWatch.alarming()).toContain('DeliveryIncomplete');
  });
  alarmsSeen.add('DeliveryIncomplete');
  deployment.repeatsEvents = true;
  await upload('parted-1.ok', '');
  for (const request of requests) expect(await follow(request)).toMatchObject({ state: 'published', loaded: 10 });
  await eventually(async () => expect(await deployment.isIdle()).toBe(true));
  cloudWatch.skipTo(cloudWatch.now + 10 * MINUTE);
  await deployment.runSchedules();
  await expectAlarms();
});

test('a deploy that changes a feed during a load fails that load, and a retry uses only the new feed', async () => {
  await load('orders-before.xml', ordersXml(1, 10));
  const release = deployment.hold('loader', 1);
  const request = await upload('orders-deploy.xml', ordersXml(700_000, 2000));
  await eventually(() =>
    expect(deployment.logs).toContainEqual(expect.objectContaining({ file: 'orders-deploy.xml', outcome: 'copied' })),
  );
  deployment.update(secondStack);
  await deployment.runTriggers();
  release();
  expect(await follow(request)).toMatchObject({ state: 'failed', reason: expect.stringContaining('was changed') });
  expect(await ordersBetween(700_000, 799_999)).toEqual({ rows: 0, ids: 0 });

  await follow(await remote.retryObject('in/orders-deploy.xml', false));
  expect(
    await read('select note = id::text as new, count(*)::int from shop.orders where id >= 700000 group by 1'),
  ).toEqual([{ new: true, count: 2000 }]);
});

test("after an upgrade, the released stack's queued messages finish their load", async () => {
  const asLoader = (query) => deployment.aurora.query('xmlsluice_loader', query);
  await asLoader('drop schema xmlsluice cascade');
  await asLoader(v1.text('database.sql'));
  deployment.update(secondStack);
  await deployment.runTriggers();
  expect(await asLoader('select max(version) from xmlsluice.migrations')).toEqual([{ max: 1 }]);
  for (const [queue, bodies] of Object.entries(v1.json('queues.json'))) {
    for (const MessageBody of bodies)
      await remote.sqs.send(new SendMessageCommand({ QueueUrl: remote.address.queues[queue], MessageBody }));
  }
  await eventually(() =>
    expect(deployment.gateway.events).toContainEqual(
      expect.objectContaining({ type: 'Load Published', detail: expect.objectContaining({ feed: 'stock' }) }),
    ),
  );
  expect((await read('select * from bin order by 1')).map((row) => Object.values(row).join('|'))).toEqual([
    'A|2.50',
    'B|3',
    'C|4',
  ]);
});
