import { Duration, RemovalPolicies, RemovalPolicy, Stack } from 'aws-cdk-lib';
import { CfnSecurityGroup } from 'aws-cdk-lib/aws-ec2';
import {
  type CfnDBCluster,
  CfnDBClusterParameterGroup,
  CfnDBSubnetGroup,
  ClusterInstance,
  Credentials,
  DatabaseCluster,
  DatabaseClusterEngine,
} from 'aws-cdk-lib/aws-rds';
import type { Construct } from 'constructs';
import { acknowledge } from './acknowledge.ts';
import type { Settings } from './checked-props.ts';
import type { Network } from './network.ts';
import type { ExistingDatabaseProps } from './props.ts';

const DATABASE_NAME = 'xmlsluice';

/** Creates the default cluster. The rest of the code treats it like a cluster that the user supplied. */
export function createAurora(
  scope: Construct,
  { vpc, vpcSubnets }: Network,
  settings: Settings,
): ExistingDatabaseProps {
  const { aurora, removalPolicy } = settings;
  const isRetained = removalPolicy === RemovalPolicy.RETAIN;
  const cluster = new DatabaseCluster(scope, 'Cluster', {
    engine: DatabaseClusterEngine.auroraPostgres({ version: aurora.version }),
    writer: ClusterInstance.serverlessV2('Writer', { publiclyAccessible: false }),
    // It scales with the writer, so that it can take over.
    readers: aurora.reader
      ? [ClusterInstance.serverlessV2('Reader', { publiclyAccessible: false, scaleWithWriter: true })]
      : [],
    serverlessV2MinCapacity: aurora.minCapacity,
    serverlessV2MaxCapacity: aurora.maxCapacity,
    vpc,
    vpcSubnets,
    defaultDatabaseName: DATABASE_NAME,
    // RDS manages this secret. It rotates it with no route out of the VPC, and keeps it as long as the cluster exists.
    credentials: Credentials.fromUsername('dbadmin'),
    manageMasterUserPassword: true,
    iamAuthentication: true,
    enableDataApi: aurora.dataApi,
    parameters: { 'rds.force_ssl': '1' },
    storageEncrypted: true,
    backup: { retention: Duration.days(7) },
    cloudwatchLogsExports: ['postgresql'],
    cloudwatchLogsRetention: settings.logRetention,
    deletionProtection: isRetained,
    removalPolicy,
  });
  // A retained cluster needs these resources too. The rules that admit the functions are not retained, because they
  // would block the deletion of the functions' security group.
  RemovalPolicies.of(cluster).apply(removalPolicy, {
    applyToResourceTypes: [CfnSecurityGroup, CfnDBSubnetGroup, CfnDBClusterParameterGroup].map(
      (type) => type.CFN_RESOURCE_TYPE_NAME,
    ),
  });
  if (aurora.snapshot) startFromSnapshot(cluster, aurora.snapshot);
  acknowledgeLogRetention(Stack.of(scope));
  if (!isRetained) acknowledge(cluster, { RDS10: '`removalPolicy` asks for the cluster to go with the stack.' });
  return { cluster, databaseName: DATABASE_NAME, adminSecret: cluster.secret };
}

/** A restored cluster takes these three from its snapshot, and CloudFormation refuses them. */
function startFromSnapshot(cluster: DatabaseCluster, snapshot: string): void {
  const resource = cluster.node.defaultChild as CfnDBCluster;
  resource.snapshotIdentifier = snapshot;
  for (const name of ['MasterUsername', 'DatabaseName', 'StorageEncrypted']) resource.addPropertyDeletionOverride(name);
  acknowledge(cluster, { RDS2: 'A restored cluster is encrypted if its snapshot is.' });
}

function acknowledgeLogRetention(stack: Stack): void {
  const reason = "This is CDK's own function, which sets a log group's retention at deploy time.";
  for (const child of stack.node.children.filter(({ node }) => node.id.startsWith('LogRetention'))) {
    acknowledge(child, {
      'IAM4[Policy::arn:<AWS::Partition>:iam::aws:policy/service-role/AWSLambdaBasicExecutionRole]': reason,
      'IAM5[Resource::*]': reason,
    });
  }
}
