import { Duration, RemovalPolicy, Size, type Stack } from 'aws-cdk-lib';
import type { Dashboard } from 'aws-cdk-lib/aws-cloudwatch';
import { type IVpc, SubnetType } from 'aws-cdk-lib/aws-ec2';
import type { Function as Lambda } from 'aws-cdk-lib/aws-lambda';
import { RetentionDays } from 'aws-cdk-lib/aws-logs';
import { AuroraPostgresEngineVersion, type IDatabaseCluster } from 'aws-cdk-lib/aws-rds';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import type { ISecret } from 'aws-cdk-lib/aws-secretsmanager';
import type { ITopic } from 'aws-cdk-lib/aws-sns';
import {
  FeedError,
  LoadError,
  LoadFailedError,
  type LoadOptions,
  load,
  type Progress,
  type RecordRows,
  type Reject,
  type Report,
  type Row,
  type RowsOptions,
  rows,
  SluiceError,
  UsageError,
  type Value,
} from 'xmlsluice';
import { type AuroraProps, type ExistingDatabaseProps, XmlSluice, type XmlSluiceProps } from 'xmlsluice/cdk';

export async function library(signal: AbortSignal): Promise<Value[]> {
  const seen: Value[] = [];
  const onReject = ({ record, entry, line, recordLine, column, reason, xml, context }: Reject): void => {
    seen.push(record, entry, line, recordLine, column, reason, xml, context);
  };
  const onWarning = (warning: string): void => void seen.push(warning);
  const reading: RowsOptions = { feed: 'shop.yaml', table: 'item', onReject, onWarning, signal };
  for await (const row of rows('shop.xml', reading)) seen.push((row satisfies Row).id);
  for await (const { id } of rows<{ id: number }>('shop.xml')) seen.push(id);

  const loading: LoadOptions = {
    feed: 'shop.yaml',
    db: 'postgres://localhost/shop',
    mode: 'merge',
    force: true,
    recreate: true,
    concurrency: 2,
    batchSize: 1000,
    timeoutSeconds: 60,
    signal,
    onProgress(progress: Progress): void {
      const stage: 'copying' | 'publishing' = progress.stage;
      seen.push(stage, progress.rows, progress.rejected, progress.fraction, progress.waitingFor ?? null);
    },
  };
  const report: Report = await load('shop.xml', loading).catch((error: unknown) => {
    if (error instanceof LoadFailedError) return error.report;
    throw error;
  });
  const { copy = 0, index = 0, publish = 0 } = report.seconds;
  const numbers: number[] = [report.records, report.loaded, report.rejected, report.filtered, report.mended];
  const texts: string[] = [report.id, report.feed, report.file, report.source, report.mode, report.state];
  seen.push(numbers, texts, copy, index, publish, report.serial, report.reason, report.warnings, report.version);
  seen.push(report.uploadedAt, report.startedAt, report.endedAt, report.problems[0].line);
  const { name, added, changed, removed } = report.tables[0];
  const { ampersands, entities, bytes } = report.repaired;
  const counts: number[] = [
    report.unchanged,
    report.tables[0].rows,
    added,
    changed,
    removed,
    ampersands,
    entities,
    bytes,
  ];
  return [...seen, name, counts];
}

export const errors: SluiceError[] = [SluiceError, UsageError, FeedError, LoadError].map((type) => new type('why'));

export function transform(record: RecordRows): RecordRows | null {
  return record.item.length > 0 ? record : null;
}

export function construct(
  stack: Stack,
  own: { vpc: IVpc; uploadBucket: IBucket; cluster: IDatabaseCluster; secret: ISecret; reader: Lambda },
): [IBucket, IVpc, IDatabaseCluster, string, ITopic, Dashboard, Record<string, string>] {
  const { vpc, uploadBucket, cluster, secret, reader } = own;
  const version = AuroraPostgresEngineVersion.VER_17_9;
  const aurora: AuroraProps = {
    minCapacity: 0,
    maxCapacity: 4,
    version,
    dataApi: true,
    reader: true,
    snapshot: 'monday',
  };
  const existingDatabase: ExistingDatabaseProps = {
    cluster,
    databaseName: 'shop',
    adminSecret: secret,
    iamUser: 'etl',
    secret,
  };
  const props: XmlSluiceProps = {
    feeds: ['shop.yaml'],
    maxLoaders: 4,
    batchSize: Size.mebibytes(8),
    splitterTimeout: Duration.minutes(15),
    maxLoadTime: Duration.hours(1),
    alarmEmail: 'ops@example.com',
    logRetention: RetentionDays.ONE_WEEK,
    uploadBucket,
    uploadPrefix: 'in/',
    vpc,
    vpcSubnets: { subnetType: SubnetType.PRIVATE_ISOLATED },
    aurora,
    existingDatabase,
    removalPolicy: RemovalPolicy.RETAIN,
  };
  new XmlSluice(stack, 'Least', { feeds: ['rcs'] });
  const made = new XmlSluice(stack, 'Most', props);
  const environment = made.grantRead(reader, reader);
  return [made.uploadBucket, made.vpc, made.cluster, made.databaseName, made.alarmTopic, made.dashboard, environment];
}
