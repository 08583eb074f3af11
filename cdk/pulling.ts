import { Annotations, Stack } from 'aws-cdk-lib';
import { Rule, RuleTargetInput } from 'aws-cdk-lib/aws-events';
import { PolicyStatement, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import { RecursiveLoop } from 'aws-cdk-lib/aws-lambda';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import { CfnSecret } from 'aws-cdk-lib/aws-secretsmanager';
import { Construct } from 'constructs';
import { MESSAGE_VERSION, PULLED_FOLDER } from '../lib/aws/contract.ts';
import type { Feed, FeedSource } from '../lib/feed/feed.ts';
import { variablesOf } from '../lib/feed/placeholders.ts';
import { decode } from '../lib/pull/urls.ts';
import { acknowledge } from './acknowledge.ts';
import type { Settings } from './checked-props.ts';
import { Handler, type Shared } from './handler.ts';
import { WorkQueue } from './queue.ts';
import { schedulesOf } from './schedules.ts';

export type PulledFeed = Feed & { source: FeedSource };

/** Downloads the feeds' files into the upload bucket, on their schedules. It is outside the VPC, to reach the internet. */
export class Puller extends Construct {
  readonly handler: Handler;
  readonly queue: WorkQueue;
  /** Of the secret that has the sources' variables, if they have any. */
  readonly secretArn: string | undefined;

  constructor(
    scope: Construct,
    id: string,
    shared: Shared,
    readonly feeds: PulledFeed[],
    bucket: IBucket,
  ) {
    super(scope, id);
    const { settings } = shared;
    // Lambda would stop a long download after about 16 invocations. The puller has a limit of its own.
    const handler = new Handler(this, 'Puller', shared, { name: 'puller', recursiveLoop: RecursiveLoop.ALLOW });
    this.handler = handler;
    this.queue = new WorkQueue(this, 'Pull', { consumer: handler, maxConcurrency: 2, maxReceiveCount: 8 });
    const pulled = bucket.arnForObjects(`${settings.uploadPrefix}${PULLED_FOLDER}*`);
    handler.allow(['s3:PutObject', 's3:AbortMultipartUpload', 's3:GetObject'], [pulled], 'Keys are named after files.');
    // S3 also decrypts, to join the parts of an upload.
    bucket.encryptionKey?.grant(handler, 'kms:GenerateDataKey', 'kms:Decrypt');
    this.secretArn = feeds.some(({ source }) => variablesOf(source).length > 0)
      ? this.grantSecret(settings)
      : undefined;

    for (const feed of feeds) {
      this.grantSourceBucket(feed.source);
      this.warnOfPlainSecret(feed);
    }
    this.schedulePulls();
  }

  /** CDK's own target adds a condition to the queue's policy for each rule, and SQS allows ten. */
  private schedulePulls(): void {
    const { queue } = this.queue;
    const rules = Stack.of(this).formatArn({ service: 'events', resource: 'rule', resourceName: '*' });
    queue.addToResourcePolicy(
      new PolicyStatement({
        principals: [new ServicePrincipal('events.amazonaws.com')],
        actions: ['sqs:SendMessage'],
        resources: [queue.queueArn],
        conditions: { ArnLike: { 'aws:SourceArn': rules } },
      }),
    );
    for (const feed of this.feeds) {
      const input = RuleTargetInput.fromObject({ version: MESSAGE_VERSION, type: 'pull', feed: feed.name });
      for (const [at, schedule] of schedulesOf(feed).entries()) {
        const targets = [{ bind: () => ({ arn: queue.queueArn, input }) }];
        new Rule(this, `Schedule-${feed.name}-${at}`, { schedule, targets }).node.addDependency(queue);
      }
    }
  }

  private grantSecret({ sourceSecret, removalPolicy }: Settings): string {
    let arn = sourceSecret?.secretArn;
    sourceSecret?.grantRead(this.handler);
    if (arn === undefined) {
      // It has no value in the template, so no deploy can show or reset one.
      const secret = new CfnSecret(this, 'Secret', { description: "The variables of xmlsluice's sources, as JSON" });
      secret.applyRemovalPolicy(removalPolicy);
      acknowledge(secret, { SMG4: 'The suppliers issue these values.' });
      arn = secret.ref;
      this.handler.allow(['secretsmanager:GetSecretValue'], [arn]);
    }
    this.handler.configure({ SOURCE_SECRET_ARN: arn });
    return arn;
  }

  /** For a source in S3 that has no login of its own. */
  private grantSourceBucket(source: FeedSource): void {
    for (const { bucket, prefix } of placesInS3(source)) {
      const arn = Stack.of(this).formatArn({ service: 's3', region: '', account: '', resource: bucket });
      const objects = `${arn}/${prefix}*`;
      this.handler.allow(['s3:GetObject'], [objects], 'The supplier chooses the keys.');
      this.handler.allow(['s3:ListBucket'], [arn]);
      // Another account's key needs our consent as well as its own. With a bucket key, S3 names the bucket in place of the object.
      this.handler.allow(
        ['kms:Decrypt'],
        ['*'],
        'The supplier chooses the key. It is used only by S3, for that bucket.',
        {
          StringLike: { 'kms:ViaService': 's3.*.amazonaws.com', 'kms:EncryptionContext:aws:s3:arn': [arn, objects] },
        },
      );
    }
  }

  private warnOfPlainSecret({ name, source: { url, password, passphrase, headers = {} } }: PulledFeed): void {
    const ofHeaders = Object.entries(headers).flatMap(([key, value]) =>
      /auth|key|token|cookie/i.test(key) ? value : [],
    );
    const ofQuery = [...url.matchAll(/[?&][^=&]*(?:auth|key|token|secret|passw|sig)[^=&]*=([^&]*)/gi)].map(
      ([, value]) => value,
    );
    const secrets = [password, passphrase, /^\w+:\/\/[^/:]*:([^/]*)@/.exec(url)?.[1], ...ofHeaders, ...ofQuery];
    if (secrets.some((text) => text && !text.includes('${')))
      Annotations.of(this).addWarningV2(
        `xmlsluice:plainSecret:${name}`,
        `The source of the feed ${name} has a password or a token as plain text, which is deployed with the functions' code. Write \${NAME} in its place.`,
      );
  }
}

/** Where a source's files and their checksums can lie, as far as that is known before a pull. */
function placesInS3({ url, checksum, user }: FeedSource): { bucket: string; prefix: string }[] {
  if (user !== undefined || !/^s3:\/\/[^/@]+(?:\/|$)/i.test(url)) return [];
  const withWildcards = (text: string): string => text.replace(/\$?\{[^{}]*\}/g, '*');
  const file = withWildcards(url);
  const addresses = checksum === undefined || checksum.startsWith('{name}') ? [file] : [file, withWildcards(checksum)];
  return addresses.flatMap((address) => {
    if (!URL.canParse(address, file)) return [];
    const { protocol, hostname, pathname } = new URL(address, file);
    const [fixed] = decode(pathname.slice(1)).split(/[$*?]/);
    // A policy cannot hold every character that a key can.
    const prefix = fixed.replace(/[^!-~]+/g, '*');
    return protocol === 's3:' && !hostname.includes('*') ? [{ bucket: hostname, prefix }] : [];
  });
}
