import { Duration, RemovalPolicies, RemovalPolicy } from 'aws-cdk-lib';
import { CfnSecurityGroup } from 'aws-cdk-lib/aws-ec2';
import {
  CfnDBClusterParameterGroup,
  CfnDBSubnetGroup,
  ClusterInstance,
  Credentials,
  DatabaseCluster,
  DatabaseClusterEngine,
} from 'aws-cdk-lib/aws-rds';
import type { Construct } from 'constructs';
import { acknowledge } from './acknowledge.ts';
import type { Network } from './network.ts';
import type { ExistingDatabaseProps } from './props.ts';
import type { Settings } from './settings.ts';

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
  if (!isRetained) acknowledge(cluster, { RDS10: '`removalPolicy` asks for the cluster to go with the stack.' });
  return { cluster, databaseName: DATABASE_NAME, adminSecret: cluster.secret };
}
