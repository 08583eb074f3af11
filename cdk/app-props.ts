// Converts the app's flat settings to the construct's props. Nothing is looked up, so synth needs no credentials.
import { Duration, Fn, RemovalPolicy, Size, Validations } from 'aws-cdk-lib';
import { SecurityGroup, Subnet, Vpc } from 'aws-cdk-lib/aws-ec2';
import { Key } from 'aws-cdk-lib/aws-kms';
import { AuroraPostgresEngineVersion, DatabaseCluster } from 'aws-cdk-lib/aws-rds';
import { Bucket, type IBucket } from 'aws-cdk-lib/aws-s3';
import { Secret } from 'aws-cdk-lib/aws-secretsmanager';
import type { Construct } from 'constructs';
import { checkBatchSize } from '../lib/config.ts';
import { userFeedFiles } from '../lib/feed/choose.ts';
import { listFeed, shippedFeedFiles } from '../lib/feed/feed-files.ts';
import type { AppOptions } from './app-options.ts';
import type { AuroraProps, ExistingDatabaseProps, XmlSluiceProps } from './props.ts';

export function propsFrom(scope: Construct, options: AppOptions): XmlSluiceProps {
  return {
    feeds: feedFiles(options),
    maxLoaders: options.maxLoaders,
    batchSize: ifSet(options.batchSize, (size) => Size.bytes(checkBatchSize(size))),
    splitterTimeout: ifSet(options.splitterTimeoutMinutes, Duration.minutes),
    publisherTimeout: ifSet(options.publisherTimeoutMinutes, Duration.minutes),
    splitterStorage: ifSet(options.splitterStorageMB, Size.mebibytes),
    maxLoadTime: ifSet(options.maxLoadMinutes, Duration.minutes),
    alarmEmail: options.alarmEmail,
    logRetention: options.logRetentionDays,
    removalPolicy: options.removalPolicy === 'destroy' ? RemovalPolicy.DESTROY : RemovalPolicy.RETAIN,
    uploadBucket: importBucket(scope, options),
    uploadPrefix: options.uploadPrefix,
    sourceSecret: ifSet(options.sourceSecretArn, (arn) => Secret.fromSecretCompleteArn(scope, 'OwnSourceSecret', arn)),
    ...importVpc(scope, options),
    aurora: auroraProps(options),
    existingDatabase: importDatabase(scope, options),
  };
}

/** The user's feeds, plus each shipped feed unless the user has one with the same name. */
function feedFiles({ feeds, shippedFeeds = true }: AppOptions): string[] {
  const own = userFeedFiles(feeds);
  const taken = new Set(own.map((file) => listFeed(file).name));
  return [...own, ...(shippedFeeds ? shippedFeedFiles().filter((file) => !taken.has(listFeed(file).name)) : [])];
}

function auroraProps({
  minCapacity,
  maxCapacity,
  engineVersion,
  dataApi,
  reader,
  snapshot,
}: AppOptions): AuroraProps | undefined {
  const version = ifSet(engineVersion, (full) => AuroraPostgresEngineVersion.of(full, full.split('.')[0]));
  const props = { minCapacity, maxCapacity, version, dataApi, reader, snapshot };
  return Object.values(props).some((value) => value !== undefined) ? props : undefined;
}

function importBucket(scope: Construct, { bucketName, bucketKeyArn }: AppOptions): IBucket | undefined {
  if (!bucketName) return undefined;
  const encryptionKey = ifSet(bucketKeyArn, (arn) => Key.fromKeyArn(scope, 'BucketKey', arn));
  return Bucket.fromBucketAttributes(scope, 'Bucket', { bucketName, encryptionKey });
}

function importVpc(scope: Construct, { vpcId, subnetIds }: AppOptions): Pick<XmlSluiceProps, 'vpc' | 'vpcSubnets'> {
  if (!vpcId || !subnetIds) return {};
  // CDK requires an availability zone here, but does not use it when the subnets are given by id.
  const vpc = Vpc.fromVpcAttributes(scope, 'Vpc', { vpcId, availabilityZones: [Fn.select(0, Fn.getAzs())] });
  const subnets = [...new Set(subnetIds)].map((id) => Subnet.fromSubnetId(scope, id, id));
  Validations.of(scope).acknowledge({ id: '@aws-cdk/aws-ec2:noSubnetRouteTableId', reason: 'No route is added.' });
  return { vpc, vpcSubnets: { subnets } };
}

function importDatabase(scope: Construct, options: AppOptions): ExistingDatabaseProps | undefined {
  const { clusterId, clusterSecurityGroupId, databaseName } = options;
  if (!clusterId || !clusterSecurityGroupId || !databaseName) return undefined;
  const cluster = DatabaseCluster.fromDatabaseClusterAttributes(scope, 'Cluster', {
    clusterIdentifier: clusterId,
    clusterResourceIdentifier: options.clusterResourceId,
    clusterEndpointAddress: options.clusterEndpoint,
    port: options.clusterPort ?? 5432,
    securityGroups: [SecurityGroup.fromSecurityGroupId(scope, 'ClusterGroup', clusterSecurityGroupId)],
  });
  return {
    cluster,
    databaseName,
    adminSecret: ifSet(options.adminSecretArn, (arn) => Secret.fromSecretCompleteArn(scope, 'AdminSecret', arn)),
    iamUser: options.iamUser,
    secret: ifSet(options.secretArn, (arn) => Secret.fromSecretCompleteArn(scope, 'Secret', arn)),
  };
}

function ifSet<Value, Result>(value: Value | undefined, convert: (value: Value) => Result): Result | undefined {
  return value === undefined ? undefined : convert(value);
}
