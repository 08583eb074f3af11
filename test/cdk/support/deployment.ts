// Deploys a synthesized template on this machine. All that it sets up is read from the template, except the endpoints,
// the certificate authority and the time scale.
import { execFileSync } from 'node:child_process';
import { setMaxListeners } from 'node:events';
import { join } from 'node:path';
import { CreateBucketCommand } from '@aws-sdk/client-s3';
import {
  ChangeMessageVisibilityCommand,
  CreateQueueCommand,
  GetQueueAttributesCommand,
  SendMessageCommand,
} from '@aws-sdk/client-sqs';
import { awsEnvironment, startEmulator } from '../../../demo/emulator.ts';
import { LocalFunction } from '../../../demo/local-function.ts';
import { pollQueue } from '../../../demo/triggers.ts';
import { startAurora } from './aurora.ts';
import { CloudWatch } from './cloudwatch.ts';
import { startGateway } from './gateway.ts';
import { Iam } from './iam.ts';
import { nameIn, resolveTemplate } from './resolve.ts';
import { resourcesOf } from './synth.ts';

export const TIME_SCALE = 0.01;
const LAMBDA_AUTHORITIES = '/var/runtime/ca-cert.pem';

function nodeFor(runtime) {
  if (runtime !== 'nodejs24.x') throw new Error(`There is no Node here for ${runtime}.`);
  if (process.env.NODE_24) return process.env.NODE_24;
  process.env.NODE_24 = process.version.startsWith('v24.')
    ? process.execPath
    : execFileSync('npx', ['-y', '-p', 'node@24', 'node', '-p', 'process.execPath'], {
        encoding: 'utf8',
        env: { ...process.env, NODE_EXTRA_CA_CERTS: process.env.NPM_CA_CERTS },
      }).trim();
  return process.env.NODE_24;
}

export class Deployment {
  iam = new Iam();
  /** Each function's lines of output. */
  logs = [];
  /** By handler name: how long CloudWatch is told that each invocation took, at least. */
  durations = {};
  /** By handler name: a time limit in place of the template's. */
  timeLimits = {};
  /** Whether S3 sends each event twice. */
  repeatsEvents = false;
  /** By handler name: awaited before each delivery from a queue, so that a test can hold a stage back. */
  #holds = new Map();
  #firstStack;
  /** The first stack's functions by id, which stay warm from one test to the next. */
  #warm = new Map();
  #stack;
  #functions = new Map();
  #queueUrls = {};
  #started = [];
  #stopping = new AbortController();

  async create(stack) {
    const { iam } = this;
    setMaxListeners(0, this.#stopping.signal);
    const emulator = await startEmulator();
    this.emulator = emulator;
    this.aurora = await startAurora(resourcesOf(stack.template, 'RDS::DBCluster')[0], iam);
    const invoke = (id, event) => this.#functions.get(id).local.invoke(event);
    this.gateway = await startGateway({ iam, emulator, secret: this.aurora.secret, invoke });
    await this.#createQueues(stack.template);
    this.#firstStack = stack;
    this.update(stack);
    this.cloudWatch = new CloudWatch(this.template, emulator.sqs);
    for (const { id } of this.#all('S3::Bucket'))
      await emulator.s3.send(new CreateBucketCommand({ Bucket: id.toLowerCase() }));
    for (const mapping of this.#all('Lambda::EventSourceMapping')) this.#poll(mapping);
    for (const notifications of this.#all('Custom::S3BucketNotifications')) await this.#notify(notifications);
  }

  /** Replaces the functions and their policies. As in Lambda, invocations that have begun run on with the old code. */
  update(stack) {
    const { template, assembly } = stack;
    this.#stack = stack;
    this.template = resolveTemplate(template, { queueUrls: this.#queueUrls, databasePort: this.aurora.port });
    this.iam.template = this.template;
    for (const definition of this.#all('Lambda::Function')) {
      const { id, Description, Code, Handler, Runtime, Timeout, Role, Environment, VpcConfig } = definition;
      if (!Description?.startsWith('xmlsluice')) continue;
      const [name, role] = [Handler.split('.')[0], nameIn(Role)];
      const trusts = Environment.Variables.NODE_EXTRA_CA_CERTS === LAMBDA_AUTHORITIES;
      const warm = stack === this.#firstStack ? this.#warm : new Map();
      const local =
        warm.get(id) ??
        new LocalFunction({
          code: join(assembly.directory, `asset.${Code.S3Key.replace('.zip', '')}`),
          handler: Handler,
          execPath: nodeFor(Runtime),
          timeoutMs: Timeout * 1000,
          environment: {
            ...Environment.Variables,
            ...awsEnvironment(this.gateway.endpoint),
            ...(trusts && { NODE_EXTRA_CA_CERTS: this.aurora.certificate }),
            AWS_ACCESS_KEY_ID: role,
            TIME_SCALE: String(TIME_SCALE),
          },
          onLog: (line) => {
            const logged = line.startsWith('{') ? JSON.parse(line) : { text: line };
            this.logs.push({ name, ...logged });
            this.cloudWatch.ingest(logged);
          },
        });
      if (!warm.has(id)) this.#started.push(local);
      warm.set(id, local);
      this.#functions.set(id, { name, role, local, isInVpc: VpcConfig !== undefined });
    }
  }

  get functions() {
    return [...this.#functions.values()];
  }

  async runTriggers() {
    for (const { HandlerArn } of this.#all('Custom::Trigger')) await this.#functions.get(HandlerArn).local.invoke({});
    for (const { ServiceToken } of this.#all('Custom::LoaderCheck')) {
      const provider = this.#all('Lambda::Function').find(({ id }) => id === nameIn(ServiceToken));
      const loader = nameIn(provider.Environment.Variables.USER_ON_EVENT_FUNCTION_ARN);
      await this.#functions.get(loader).local.invoke({ RequestType: 'Update' });
    }
  }

  async runSchedules() {
    for (const { Arn } of this.#targets('lambda')) await this.#functions.get(nameIn(Arn)).local.invoke({});
  }

  async runPullSchedules() {
    for (const { Arn, Input } of this.#targets('sqs'))
      await this.emulator.sqs.send(new SendMessageCommand({ QueueUrl: this.#urlOf(Arn), MessageBody: Input }));
  }

  #targets(service) {
    return this.#all('Events::Rule')
      .flatMap(({ Targets }) => Targets)
      .filter(({ Arn }) => Arn.startsWith(`arn:aws:${service}:`));
  }

  /** Holds a stage's deliveries after the first few, until the returned function is called. */
  hold(stage, after = 0) {
    let release = () => {};
    const released = new Promise((resolve) => {
      release = resolve;
    });
    let delivered = 0;
    this.#holds.set(stage, { release, wait: () => (delivered++ < after ? undefined : released) });
    return release;
  }

  /** Releases held stages, and stops refusing calls and logins. */
  clearFaults() {
    for (const { release } of this.#holds.values()) release();
    this.#holds.clear();
    this.durations = {};
    this.repeatsEvents = false;
    this.timeLimits = {};
    this.gateway.refuses = () => false;
    this.aurora.refusal = () => undefined;
  }

  /** Whether no function is running, and no message is waiting for one. */
  async isIdle() {
    const invocations = () => this.#started.reduce((sum, local) => sum + local.invocations, 0);
    const before = invocations();
    if (this.#started.some((local) => local.running > 0)) return false;
    for (const { EventSourceArn } of this.#all('Lambda::EventSourceMapping')) {
      const request = new GetQueueAttributesCommand({ QueueUrl: this.#urlOf(EventSourceArn), AttributeNames: ['All'] });
      const { Attributes } = await this.emulator.sqs.send(request);
      const counts = ['', 'NotVisible', 'Delayed'].map((kind) => Attributes[`ApproximateNumberOfMessages${kind}`]);
      if (counts.some((count) => Number(count) > 0)) return false;
    }
    // A function that ran meanwhile may have sent to a queue that was already counted.
    return invocations() === before;
  }

  /** Goes back to the first stack, and forgets the logs, metrics and logins so far. Call it when idle. */
  reset() {
    if (this.#stack !== this.#firstStack) this.update(this.#firstStack);
    this.logs = [];
    this.gateway.events = [];
    this.cloudWatch.forget();
    this.aurora.logins.clear();
  }

  async stop() {
    this.#stopping.abort();
    await Promise.all(this.#started.map((local) => local.stop()));
    this.gateway?.stop();
    await this.aurora?.stop();
    await this.emulator?.stop();
  }

  #all(type) {
    return resourcesOf(this.template, type);
  }

  #urlOf(queueArn) {
    return this.#queueUrls[nameIn(queueArn)];
  }

  async #createQueues(template) {
    const queues = resourcesOf(resolveTemplate(template, { queueUrls: {} }), 'SQS::Queue');
    const deadLettersFirst = queues.sort((a, b) => !!a.RedrivePolicy - !!b.RedrivePolicy);
    for (const { id, VisibilityTimeout = 30, RedrivePolicy } of deadLettersFirst) {
      const Attributes = { VisibilityTimeout: String(VisibilityTimeout), RedrivePolicy: JSON.stringify(RedrivePolicy) };
      const { QueueUrl } = await this.emulator.sqs.send(new CreateQueueCommand({ QueueName: id, Attributes }));
      this.#queueUrls[id] = QueueUrl;
    }
  }

  #poll({ EventSourceArn, FunctionName, BatchSize, ScalingConfig }) {
    const { sqs } = this.emulator;
    const { name, role } = this.#functions.get(FunctionName);
    // Lambda polls in the function's name.
    for (const action of ['ReceiveMessage', 'DeleteMessage', 'GetQueueAttributes'])
      this.iam.authorize(role, `sqs:${action}`, EventSourceArn);
    const QueueUrl = this.#urlOf(EventSourceArn);
    const { cloudWatch } = this;
    const { VisibilityTimeout } = this.#all('SQS::Queue').find(({ id }) => id === nameIn(EventSourceArn));
    const invoke = async (event) => {
      await this.#holds.get(name)?.wait();
      const [{ messageId, receiptHandle: ReceiptHandle }] = event.Records;
      const startedAt = cloudWatch.now;
      cloudWatch.noteReceive(nameIn(EventSourceArn), messageId);
      const error = await this.#functions
        .get(FunctionName)
        .local.invoke(event, this.timeLimits[name])
        .then(
          () => {},
          (failure) => failure,
        );
      cloudWatch.skipTo(startedAt + (this.durations[name] ?? 0));
      cloudWatch.addInvocation(FunctionName, startedAt, error !== undefined);
      if (!error) return cloudWatch.noteDelete(messageId);
      // The clock skips to the end of the visibility timeout.
      const asked = this.gateway.visibility.get(ReceiptHandle);
      cloudWatch.skipTo(asked === undefined ? startedAt + VisibilityTimeout * 1000 : cloudWatch.now + asked * 1000);
      await sqs.send(new ChangeMessageVisibilityCommand({ QueueUrl, ReceiptHandle, VisibilityTimeout: 0 }));
      throw error;
    };
    // With no limit, Lambda would scale far beyond this.
    const trigger = {
      queueUrl: QueueUrl,
      batchSize: BatchSize,
      maxConcurrency: ScalingConfig?.MaximumConcurrency ?? 10,
    };
    pollQueue(sqs, trigger, { invoke }, this.#stopping.signal);
  }

  #notify({ BucketName, NotificationConfiguration }) {
    const [{ QueueArn, Events, Filter }] = NotificationConfiguration.QueueConfigurations;
    const prefix = Filter?.Key.FilterRules[0].Value ?? '';
    const bucket = this.#all('S3::Bucket').find((candidate) => candidate.id.toLowerCase() === BucketName);
    const send = (event) =>
      this.emulator.sqs.send(
        new SendMessageCommand({ QueueUrl: this.#urlOf(QueueArn), MessageBody: JSON.stringify(event) }),
      );

    this.emulator.onCreated(BucketName, (event) => {
      const [{ eventName, s3 }] = event.Records;
      const isWanted = Events.some((kind) => `s3:${eventName}`.startsWith(kind.replace('*', '')));
      if (!isWanted || !s3.object.key.startsWith(prefix)) return;
      // The emulator keeps no versions, but to ask for one takes another permission.
      if (bucket.VersioningConfiguration) s3.object.versionId = s3.object.sequencer;
      send(event);
      if (this.repeatsEvents) send(event);
    });
    return send({ Service: 'Amazon S3', Event: 's3:TestEvent', Bucket: BucketName });
  }
}
