import { type CustomResourceProviderBase, Duration, RemovalPolicy, Stack } from 'aws-cdk-lib';
import { BlockPublicAccess, Bucket, BucketEncryption, type BucketProps } from 'aws-cdk-lib/aws-s3';
import type { Construct } from 'constructs';
import { WORK_PREFIXES } from '../lib/aws/contract.ts';
import { HELD_DAYS } from '../lib/report.ts';
import { acknowledge } from './acknowledge.ts';
import type { Settings } from './checked-props.ts';
import { DEAD_LETTER_RETENTION, QUEUE_RETENTION } from './queue.ts';

/** A dead letter that is redriven on its last day must still find its batch in the bucket. So must a held load, which may have to be staged again. */
const BATCH_RETENTION = Duration.days(Math.max(DEAD_LETTER_RETENTION.toDays(), HELD_DAYS)).plus(QUEUE_RETENTION);
const DOCUMENT_RETENTION = Duration.days(90);
/** They tell what has been done with files that may stay at the supplier, or in the upload bucket, for years. */
const KEPT_FOR_GOOD: string[] = (['pulls', 'pulled', 'claims', 'seals', 'strays'] as const).map(
  (kind) => WORK_PREFIXES[kind],
);
const OLD_VERSION_RETENTION = Duration.days(30);

export function createUploadBucket(scope: Construct, settings: Settings): Bucket {
  return privateBucket(scope, 'Uploads', settings, {
    // So that a file can be read to its end even if the next one overwrites it.
    versioned: true,
    lifecycleRules: [
      {
        noncurrentVersionExpiration: OLD_VERSION_RETENTION,
        expiredObjectDeleteMarker: true,
        abortIncompleteMultipartUploadAfter: Duration.days(7),
      },
    ],
  });
}

/** The bucket for the pipeline's own files. Writing to it cannot start a load. */
export function createWorkBucket(scope: Construct, settings: Settings): Bucket {
  return privateBucket(scope, 'Work', settings, {
    lifecycleRules: Object.values(WORK_PREFIXES)
      .filter((prefix) => !KEPT_FOR_GOOD.includes(prefix))
      .map((prefix) => ({
        prefix,
        expiration: prefix === WORK_PREFIXES.batches ? BATCH_RETENTION : DOCUMENT_RETENTION,
      })),
  });
}

function privateBucket(scope: Construct, id: string, { removalPolicy }: Settings, props: BucketProps): Bucket {
  const bucket = new Bucket(scope, id, {
    blockPublicAccess: BlockPublicAccess.BLOCK_ALL,
    encryption: BucketEncryption.S3_MANAGED,
    enforceSSL: true,
    removalPolicy,
    autoDeleteObjects: removalPolicy === RemovalPolicy.DESTROY,
    ...props,
  });
  if (removalPolicy === RemovalPolicy.DESTROY) letCleanerReadTags(bucket);
  acknowledge(bucket, { S1: 'The ledger records each load. Access logs would need a third bucket, and grow unread.' });
  return bucket;
}

/**
 * A deploy that turns `autoDeleteObjects` off takes the rights of CDK's cleaner from the bucket's policy, and then calls
 * it. The cleaner must still be able to read that the bucket has lost its tag, or it fails instead of doing nothing.
 */
function letCleanerReadTags(bucket: Bucket): void {
  const cleaner = Stack.of(bucket).node.findChild('Custom::S3AutoDeleteObjectsCustomResourceProvider');
  const statement = { Effect: 'Allow', Action: 's3:GetBucketTagging', Resource: bucket.bucketArn };
  (cleaner as CustomResourceProviderBase).addToRolePolicy(statement);
}
