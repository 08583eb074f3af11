import { Annotations, CfnOutput, Names, Stack } from 'aws-cdk-lib';
import type { Dashboard } from 'aws-cdk-lib/aws-cloudwatch';
import type { IConnectable, IVpc } from 'aws-cdk-lib/aws-ec2';
import { type OnEventOptions, Rule } from 'aws-cdk-lib/aws-events';
import type { IGrantable, IRole } from 'aws-cdk-lib/aws-iam';
import type { IDatabaseCluster } from 'aws-cdk-lib/aws-rds';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import type { ITopic } from 'aws-cdk-lib/aws-sns';
import { Construct } from 'constructs';
import { EVENT_SOURCE, EVENT_TYPES } from '../lib/aws/contract.ts';
import { Alarms } from './alarms.ts';
import { settingsFrom } from './checked-props.ts';
import { functionCode } from './code.ts';
import { createDashboard } from './dashboard.ts';
import { Database } from './database-access.ts';
import type { Shared } from './handler.ts';
import { Network } from './network.ts';
import { Pipeline } from './pipeline.ts';
import type { XmlSluiceProps } from './props.ts';

/** Loads each XML file that arrives in a bucket into Aurora PostgreSQL, whole or not at all. */
export class XmlSluice extends Construct {
  /** Where files arrive. */
  readonly uploadBucket: IBucket;
  /** Where the database is, and where an application that reads it belongs. */
  readonly vpc: IVpc;
  readonly cluster: IDatabaseCluster;
  readonly databaseName: string;
  /** Every alarm is sent here. */
  readonly alarmTopic: ITopic;
  readonly dashboard: Dashboard;
  /** If a feed has a source: who downloads from it, for a supplier's bucket or key to admit. */
  readonly pullerRole: IRole | undefined;
  /** If a source has variables: the secret that needs their values. */
  readonly sourceSecretArn: string | undefined;
  private readonly database: Database;
  private readonly service: string;

  constructor(scope: Construct, id: string, props: XmlSluiceProps) {
    super(scope, id);
    const settings = settingsFrom(Stack.of(this), props);
    const service = Names.uniqueResourceName(this, { maxLength: 100, separator: '-', allowedSpecialCharacters: '-' });
    const shared: Shared = { settings, service, code: functionCode(settings.feeds) };

    // These ids are part of the logical ids. Changing one would replace the cluster or the buckets.
    const network = new Network(this, 'Network', settings);
    const database = new Database(this, 'Database', shared, network);
    const pipeline = new Pipeline(this, 'Pipeline', shared, database);
    const monitored = { ...shared, pipeline, database };
    const alarms = new Alarms(this, 'Alarms', monitored);
    new CfnOutput(this, 'Address', {
      description: 'How the xmlsluice command finds this pipeline',
      value: Stack.of(this).toJsonString({ ...pipeline.address(), alarmTopic: alarms.topic.topicArn }),
    });

    this.uploadBucket = pipeline.uploadBucket;
    this.vpc = network.vpc;
    this.cluster = database.cluster;
    this.databaseName = database.name;
    this.alarmTopic = alarms.topic;
    this.dashboard = createDashboard(this, monitored, alarms.all);
    this.pullerRole = pipeline.puller?.handler.role;
    this.sourceSecretArn = pipeline.puller?.secretArn;
    this.database = database;
    this.service = service;
    if (!settings.alarmEmail) {
      Annotations.of(this).addWarningV2(
        'xmlsluice:noAlarmEmail',
        'No `alarmEmail` is set, so alarms reach only those whom you subscribe to the alarm topic yourself. Set it in the ' +
          'config file or as a prop: a value from -c lasts for one deploy.',
      );
    }
  }

  /** Defines an EventBridge rule for each load of this pipeline that becomes live. An event may come more than once. */
  onLoadPublished(id: string, options: OnEventOptions = {}): Rule {
    return this.onLoad(EVENT_TYPES.published, id, options);
  }

  /** Defines an EventBridge rule for each load of this pipeline that fails. An event may come more than once. */
  onLoadFailed(id: string, options: OnEventOptions = {}): Rule {
    return this.onLoad(EVENT_TYPES.failed, id, options);
  }

  /** Defines an EventBridge rule for each load of this pipeline that a check holds. An event may come more than once. */
  onLoadHeld(id: string, options: OnEventOptions = {}): Rule {
    return this.onLoad(EVENT_TYPES.held, id, options);
  }

  private onLoad(type: string, id: string, options: OnEventOptions): Rule {
    const rule = new Rule(this, id, options);
    rule.addEventPattern({ source: [EVENT_SOURCE], detailType: [type], detail: { pipeline: [this.service] } });
    rule.addTarget(options.target);
    return rule;
  }

  /**
   * Lets an application read the live tables, with an IAM token for a password.
   * @param grantee who logs in, such as a function or a task's role
   * @param from where it connects from, such as that function or the task's service
   * @returns PGHOST, PGPORT, PGDATABASE, PGUSER and PGSSLMODE, for its environment
   */
  grantRead(grantee: IGrantable, from: IConnectable): Record<string, string> {
    return this.database.grantRead(grantee, from);
  }
}
