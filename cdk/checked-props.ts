// Checks the props and fills in their defaults, so that a mistake fails at synth with a message that says how to fix
// it.
import { Duration, RemovalPolicy, Size, SizeRoundingBehavior, Stack, Token } from 'aws-cdk-lib';
import { RetentionDays } from 'aws-cdk-lib/aws-logs';
import { AuroraPostgresEngineVersion } from 'aws-cdk-lib/aws-rds';
import { DEFAULT_BATCH_SIZE } from '../lib/batch/batch.ts';
import { checkBatchSize } from '../lib/config.ts';
import { UsageError } from '../lib/errors.ts';
import type { Feed } from '../lib/feed/feed.ts';
import { deployableFeeds } from './feeds.ts';
import type { AuroraProps, XmlSluiceProps } from './props.ts';
import { SIZING } from './sizing.ts';

type Optional = 'alarmEmail' | 'uploadBucket' | 'sourceSecret' | 'vpc' | 'vpcSubnets' | 'existingDatabase';
type Resolved = { feeds: Feed[]; batchSize: number; aurora: Required<AuroraProps> };

export type Settings = Resolved &
  Pick<XmlSluiceProps, Optional> &
  Required<Omit<XmlSluiceProps, Optional | keyof Resolved>>;

export function settingsFrom(stack: Stack, props: XmlSluiceProps): Settings {
  const {
    maxLoaders = 4,
    splitterTimeout = SIZING.splitter.timeout,
    publisherTimeout = SIZING.publisher.timeout,
    splitterStorage = Size.mebibytes(512),
    maxLoadTime = Duration.hours(1),
    logRetention = RetentionDays.THREE_MONTHS,
    uploadPrefix = '',
    removalPolicy = RemovalPolicy.RETAIN,
    alarmEmail,
  } = props;
  ensure(
    Number.isInteger(maxLoaders) && isWithin(maxLoaders, 2, 1000),
    `\`maxLoaders\` cannot be ${maxLoaders}. Give a whole number from 2 to 1,000, the range that Lambda can enforce.`,
  );
  for (const [name, timeout] of Object.entries({ splitterTimeout, publisherTimeout }))
    ensure(
      isWithin(minutesOf(timeout), 1, 30),
      `\`${name}\` cannot be ${timeout.toHumanString()}. Give from 1 to 30 minutes.`,
    );
  const storage = splitterStorage.toMebibytes({ rounding: SizeRoundingBehavior.NONE });
  ensure(
    Number.isInteger(storage) && isWithin(storage, 512, 10_240),
    `\`splitterStorage\` cannot be ${storage} MB. Give a whole number from 512 to 10,240.`,
  );
  ensure(
    isWithin(minutesOf(maxLoadTime), 5, 12 * 60),
    `\`maxLoadTime\` cannot be ${maxLoadTime.toHumanString()}. Give from 5 minutes to 12 hours.`,
  );
  ensure(
    logRetention in RetentionDays,
    `\`logRetention\` cannot be ${logRetention} days. Give a number that CloudWatch offers, such as 7, 30, 90 or 365.`,
  );
  ensure(
    alarmEmail === undefined || Token.isUnresolved(alarmEmail) || /^[^\s@,]+@[^\s@,]+\.[^\s@,]+$/.test(alarmEmail),
    `\`alarmEmail\` cannot be "${alarmEmail}". Give one address, and subscribe any others to the alarm topic.`,
  );
  // S3 compares the prefix with the URL-encoded key, so a prefix with any other character would never match.
  ensure(
    /^(?:[\w.-]+\/)*$/.test(uploadPrefix),
    `\`uploadPrefix\` cannot be "${uploadPrefix}". Give folders of letters, digits and _ . -, as in "incoming/".`,
  );
  ensure(
    removalPolicy === RemovalPolicy.RETAIN || removalPolicy === RemovalPolicy.DESTROY,
    `\`removalPolicy\` cannot be ${removalPolicy}. Give retain or destroy.`,
  );
  checkPlacement(stack, props);
  return {
    ...props,
    maxLoaders,
    splitterTimeout,
    publisherTimeout,
    splitterStorage,
    maxLoadTime,
    logRetention,
    uploadPrefix,
    removalPolicy,
    batchSize: checkBatchSize(props.batchSize?.toBytes() ?? DEFAULT_BATCH_SIZE),
    aurora: auroraSettings(props.aurora),
    feeds: deployableFeeds(props.feeds),
  };
}

function checkPlacement(
  stack: Stack,
  { uploadBucket, vpc, vpcSubnets, aurora, existingDatabase }: XmlSluiceProps,
): void {
  ensure(
    !uploadBucket || Stack.of(uploadBucket) === stack,
    '`uploadBucket` is in another stack, and each stack would need the other. Import it with Bucket.fromBucketName.',
  );
  ensure(vpc || !vpcSubnets, '`vpcSubnets` chooses among the subnets of `vpc`. Give that too.');
  if (!existingDatabase) return;
  const { cluster, adminSecret, iamUser, secret } = existingDatabase;
  ensure(vpc, 'An existing database needs `vpc`, so that the functions can reach it.');
  ensure(!aurora, '`aurora` is for a new cluster, and does nothing to an existing one. Remove it.');
  ensure(
    [adminSecret, iamUser, secret].filter(Boolean).length === 1,
    'An existing database needs exactly one login. Give `adminSecret`, `iamUser` or `secret`.',
  );
  ensure(
    cluster.connections.securityGroups.length > 0 && cluster.connections.defaultPort,
    'The functions cannot be let in to the cluster. Import it with its `securityGroups` and `port`.',
  );
}

function auroraSettings(props: AuroraProps = {}): Required<AuroraProps> {
  const { minCapacity = 0, maxCapacity = 16, version = AuroraPostgresEngineVersion.VER_17_9, dataApi = false } = props;
  // The minimum is 2 ACU, because IAM authentication alone can use half of the 2 GiB that one ACU has.
  ensure(
    Number.isInteger(2 * maxCapacity) && isWithin(maxCapacity, 2, 256),
    `\`maxCapacity\` cannot be ${maxCapacity}. Give from 2 to 256 ACU, in steps of 0.5.`,
  );
  ensure(
    Number.isInteger(2 * minCapacity) && isWithin(minCapacity, 0, maxCapacity),
    `\`minCapacity\` cannot be ${minCapacity}. Give from 0 to \`maxCapacity\`, ${maxCapacity} ACU, in steps of 0.5.`,
  );
  ensure(
    Number(version.auroraPostgresMajorVersion) >= 15,
    `\`version\` cannot be ${version.auroraPostgresFullVersion}. Give PostgreSQL 15 or later.`,
  );
  return { minCapacity, maxCapacity, version, dataApi, reader: props.reader ?? false, snapshot: props.snapshot ?? '' };
}

function ensure(condition: unknown, problem: string): void {
  if (!condition) throw new UsageError(problem);
}

function isWithin(value: number, min: number, max: number): boolean {
  return value >= min && value <= max;
}

function minutesOf(duration: Duration): number {
  return duration.toMinutes({ integral: false });
}
