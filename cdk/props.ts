import type { Duration, RemovalPolicy, Size } from 'aws-cdk-lib';
import type { IVpc, SubnetSelection } from 'aws-cdk-lib/aws-ec2';
import type { RetentionDays } from 'aws-cdk-lib/aws-logs';
import type { AuroraPostgresEngineVersion, IDatabaseCluster } from 'aws-cdk-lib/aws-rds';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import type { ISecret } from 'aws-cdk-lib/aws-secretsmanager';

export interface XmlSluiceProps {
  /** Feed files, folders of them, or the names of shipped feeds. Each needs `files`, to select its uploads, or a `source`. */
  readonly feeds: readonly string[];

  /**
   * How many loaders run at once, from 2 to 1,000. The database sees at most two more connections than this.
   * @default 4
   */
  readonly maxLoaders?: number;

  /**
   * How much XML goes into one batch, up to 128 MiB.
   * @default Size.mebibytes(8)
   */
  readonly batchSize?: Size;

  /**
   * How long the splitter may spend on one file, from 1 to 30 minutes. AWS's sources disagree on whether Lambda
   * allows more than 15.
   * @default Duration.minutes(15)
   */
  readonly splitterTimeout?: Duration;

  /**
   * How long the publisher may spend on one load's transaction, from 1 to 30 minutes.
   * @default Duration.minutes(15)
   */
  readonly publisherTimeout?: Duration;

  /**
   * The splitter's temporary storage, from 512 to 10,240 MiB. An archive inside another must fit in it.
   * @default Size.mebibytes(512)
   */
  readonly splitterStorage?: Size;

  /**
   * A load that is older than this raises an alarm, as does a backlog of half this age. From 5 minutes to 12 hours.
   * @default Duration.hours(1)
   */
  readonly maxLoadTime?: Duration;

  /**
   * Where to send alarms. AWS first sends a link, to confirm the address.
   * @default - alarms go only to `alarmTopic`
   */
  readonly alarmEmail?: string;

  /**
   * How long the logs of the functions and of the database are kept.
   * @default RetentionDays.THREE_MONTHS
   */
  readonly logRetention?: RetentionDays;

  /**
   * The bucket that files arrive in, made or imported in this stack. The pipeline writes only what it pulls.
   * @default - a new, versioned bucket
   */
  readonly uploadBucket?: IBucket;

  /**
   * Only keys that start with this, such as `incoming/`, are loaded.
   * @default - every key
   */
  readonly uploadPrefix?: string;

  /**
   * A JSON object with a value for each variable in the feeds' sources.
   * @default - a new secret with no value, if any source has a variable
   */
  readonly sourceSecret?: ISecret;

  /**
   * The VPC for the loaders, the publisher and the database. Its subnets need a route to S3.
   * @default - a new VPC with isolated subnets in two zones, and an S3 gateway endpoint
   */
  readonly vpc?: IVpc;

  /**
   * Which subnets of `vpc` to use.
   * @default - its private subnets, or else its isolated ones
   */
  readonly vpcSubnets?: SubnetSelection;

  /**
   * Settings for the cluster that the construct makes.
   * @default - see each setting
   */
  readonly aurora?: AuroraProps;

  /**
   * An existing cluster to load into. It needs `vpc`.
   * @default - a new Aurora PostgreSQL Serverless v2 cluster
   */
  readonly existingDatabase?: ExistingDatabaseProps;

  /**
   * What deleting the stack does to the cluster, network and buckets that it made: RETAIN or DESTROY.
   * @default RemovalPolicy.RETAIN
   */
  readonly removalPolicy?: RemovalPolicy;
}

export interface AuroraProps {
  /**
   * The minimum capacity, in steps of half an ACU. At 0 the cluster pauses when it has had no connection for 5 minutes.
   * @default 0
   */
  readonly minCapacity?: number;

  /**
   * The maximum capacity, from 2 to 256 ACU.
   * @default 16
   */
  readonly maxCapacity?: number;

  /**
   * PostgreSQL 15 or later.
   * @default AuroraPostgresEngineVersion.VER_17_9
   */
  readonly version?: AuroraPostgresEngineVersion;

  /**
   * Turns on the Data API, so that the console's query editor and `aws rds-data` work from outside the VPC.
   * @default false
   */
  readonly dataApi?: boolean;

  /**
   * Adds a reader instance, which takes over if the writer fails. `grantRead` then points to it.
   * @default false
   */
  readonly reader?: boolean;

  /**
   * The identifier or ARN of a snapshot of an xmlsluice cluster, to start from. To set, change or remove it on a stack
   * that exists replaces the cluster.
   * @default - an empty database
   */
  readonly snapshot?: string;
}

/** Give exactly one of `adminSecret`, `iamUser` and `secret`. */
export interface ExistingDatabaseProps {
  /** Aurora PostgreSQL 15 or later. If it is imported: with its endpoint, port, security groups and resource id. */
  readonly cluster: IDatabaseCluster;

  /** A database that exists in the cluster. */
  readonly databaseName: string;

  /**
   * The login of the database's owner. Each deploy uses it to make the pipeline's roles, which log in through IAM.
   * @default - no roles are made
   */
  readonly adminSecret?: ISecret;

  /**
   * A role of your own that the functions log in as, through IAM.
   * @default - one of the other two logins
   */
  readonly iamUser?: string;

  /**
   * A `username` and `password` that the functions log in with. Their subnets then need a route to Secrets Manager.
   * @default - one of the other two logins
   */
  readonly secret?: ISecret;
}
