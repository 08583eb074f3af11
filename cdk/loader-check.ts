import { CustomResource, RemovalPolicy } from 'aws-cdk-lib';
import { LogGroup } from 'aws-cdk-lib/aws-logs';
import type { IDatabaseCluster } from 'aws-cdk-lib/aws-rds';
import { Provider } from 'aws-cdk-lib/custom-resources';
import { Construct, type IDependable } from 'constructs';
import { acknowledge, acknowledgeWildcard } from './acknowledge.ts';
import type { Settings } from './checked-props.ts';
import type { Handler } from './handler.ts';

/**
 * Fails the deploy unless the real loader can log in and read the work bucket. It is not a Trigger: those share one role,
 * which would have to exist both before the loader, for set-up, and after it.
 */
export class LoaderCheck extends Construct {
  constructor(
    scope: Construct,
    id: string,
    { logRetention }: Settings,
    loader: Handler,
    cluster: IDatabaseCluster,
    after: IDependable[],
  ) {
    super(scope, id);
    const logGroup = new LogGroup(this, 'Logs', { retention: logRetention, removalPolicy: RemovalPolicy.DESTROY });
    // It answers CloudFormation from outside the VPC.
    const provider = new Provider(this, 'Provider', { onEventHandler: loader, logGroup });
    const resource = new CustomResource(this, 'Default', {
      resourceType: 'Custom::LoaderCheck',
      serviceToken: provider.serviceToken,
      // So that it runs again whenever the loader's code or settings change, or the cluster is replaced.
      properties: { LoaderVersion: loader.currentVersion.version, Database: cluster.clusterEndpoint.hostname },
    });
    resource.node.addDependency(cluster, ...after);

    const reason = "This is CDK's own function, which calls the loader at deploy time.";
    acknowledge(provider, {
      L1: reason,
      'IAM4[Policy::arn:<AWS::Partition>:iam::aws:policy/service-role/AWSLambdaBasicExecutionRole]': reason,
    });
    acknowledgeWildcard(provider, `${loader.functionArn}:*`, reason);
  }
}
