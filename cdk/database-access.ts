import { Duration, Tokenization } from 'aws-cdk-lib';
import type { IConnectable } from 'aws-cdk-lib/aws-ec2';
import type { IGrantable } from 'aws-cdk-lib/aws-iam';
import type { IDatabaseCluster } from 'aws-cdk-lib/aws-rds';
import type { ISecret } from 'aws-cdk-lib/aws-secretsmanager';
import { Trigger } from 'aws-cdk-lib/triggers';
import { Construct } from 'constructs';
import { ROLES } from '../lib/aws/roles.ts';
import { UsageError } from '../lib/errors.ts';
import { createAurora } from './aurora.ts';
import { type Environment, Handler, type Shared } from './handler.ts';
import type { Network } from './network.ts';
import type { ExistingDatabaseProps } from './props.ts';
import { SIZING } from './sizing.ts';

/** The cluster, its database roles, and access to it. */
export class Database extends Construct {
  readonly cluster: IDatabaseCluster;
  readonly name: string;
  /** Creates the roles at deploy time. Undefined if the user supplies a login. */
  readonly setup: Trigger | undefined;
  private readonly login: Pick<ExistingDatabaseProps, 'iamUser' | 'secret'>;

  constructor(
    scope: Construct,
    id: string,
    private readonly shared: Shared,
    readonly network: Network,
  ) {
    super(scope, id);
    const { settings } = shared;
    const { cluster, databaseName, adminSecret, ...login } =
      settings.existingDatabase ?? createAurora(this, network, settings);
    this.cluster = cluster;
    this.name = databaseName;
    this.login = login;
    network.functions.connections.allowToDefaultPort(cluster, 'xmlsluice');
    this.setup = adminSecret && this.setUpRoles(adminSecret);
  }

  /** Lets a function in the VPC log in with the role that loads data. */
  grantLoad(handler: Handler): void {
    const { secret, iamUser = ROLES.loader } = this.login;
    if (secret) secret.grantRead(handler);
    else this.cluster.grantConnect(handler, iamUser);
    handler.configure({ ...this.address(), ...(secret ? { DB_SECRET_ARN: secret.secretArn } : { DB_USER: iamUser }) });
  }

  grantRead(grantee: IGrantable, from: IConnectable): Record<string, string> {
    if (!this.setup)
      throw new UsageError('There is no read-only role without `adminSecret`. Give that, or grant access yourself.');
    this.cluster.grantConnect(grantee, ROLES.reader);
    from.connections.allowToDefaultPort(this.cluster, 'A reader of xmlsluice');
    const { DB_HOST, DB_PORT, DB_NAME } = this.address();
    const host = this.shared.settings.aurora.reader ? this.cluster.clusterReadEndpoint.hostname : DB_HOST;
    return { PGHOST: host, PGPORT: DB_PORT, PGDATABASE: DB_NAME, PGUSER: ROLES.reader, PGSSLMODE: 'verify-full' };
  }

  /** A function's version follows the text of its settings, and the reference to a cluster that is replaced reads the same. */
  private address(): Environment & Required<Pick<Environment, 'DB_HOST' | 'DB_PORT' | 'DB_NAME'>> {
    const { snapshot } = this.shared.settings.aurora;
    const { hostname, port } = this.cluster.clusterEndpoint;
    return {
      DB_HOST: hostname,
      DB_PORT: Tokenization.stringifyNumber(port),
      DB_NAME: this.name,
      ...(snapshot && { DB_SNAPSHOT: snapshot }),
    };
  }

  /** Uses two functions, because a function inside the VPC can reach the database but not Secrets Manager. */
  private setUpRoles(adminSecret: ISecret): Trigger {
    const inside = new Handler(this, 'SetupRoles', this.shared, { name: 'setup-roles', network: this.network });
    inside.configure(this.address());

    const outside = new Handler(this, 'Setup', this.shared, { name: 'setup' });
    outside.configure({
      // This function does not connect. It gets the address so that a new address runs the trigger again.
      ...this.address(),
      DB_SECRET_ARN: adminSecret.secretArn,
      ROLES_FUNCTION: inside.functionName,
      FEED_SCHEMAS: JSON.stringify([...new Set(this.shared.settings.feeds.map(({ schema }) => schema))]),
    });
    adminSecret.grantRead(outside);
    outside.allow(['lambda:InvokeFunction'], [inside.functionArn]);

    return new Trigger(this, 'AtDeploy', {
      handler: outside,
      timeout: SIZING.setup.timeout.plus(Duration.minutes(1)),
      // CloudFormation cannot infer that the cluster's instance and the security group rules must exist first.
      executeAfter: [this.cluster, this.network, inside],
    });
  }
}
