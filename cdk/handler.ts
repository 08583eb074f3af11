import { type Duration, RemovalPolicy, type Size, Validations } from 'aws-cdk-lib';
import { type Conditions, PolicyStatement, Role, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import {
  Architecture,
  type Code,
  Function as LambdaFunction,
  type RecursiveLoop,
  Runtime,
} from 'aws-cdk-lib/aws-lambda';
import { LogGroup } from 'aws-cdk-lib/aws-logs';
import { Construct } from 'constructs';
import type { SettingName } from '../lib/aws/contract.ts';
import { acknowledge, acknowledgeWildcard } from './acknowledge.ts';
import type { Settings } from './checked-props.ts';
import type { Network } from './network.ts';
import { type HandlerName, SIZING } from './sizing.ts';

/** What the parts of one pipeline have in common. */
export interface Shared {
  settings: Settings;
  code: Code;
  /** Names the pipeline in its logs and metrics. */
  service: string;
}

export type Environment = Partial<Record<SettingName, string>>;

interface HandlerProps {
  name: HandlerName;
  /** Places it in the VPC. */
  network?: Network;
  timeout?: Duration;
  storage?: Size;
  recursiveLoop?: RecursiveLoop;
}

const VALIDATOR_MAX_SECONDS = 900;

/** The actions that Lambda performs with the function's role to attach it to a VPC. */
const NETWORK_ACTIONS = [
  'ec2:CreateNetworkInterface',
  'ec2:DeleteNetworkInterface',
  'ec2:DescribeNetworkInterfaces',
  'ec2:DescribeSubnets',
  'ec2:AssignPrivateIpAddresses',
  'ec2:UnassignPrivateIpAddresses',
];

/** The Lambda function for one file in functions/. It starts with no permission except to write its own log. */
export class Handler extends LambdaFunction {
  readonly timeLimit: Duration;

  constructor(parent: Construct, id: string, { settings, code, service }: Shared, props: HandlerProps) {
    const { name, network, storage, recursiveLoop, timeout = SIZING[name].timeout } = props;
    const scope = new Construct(parent, id);
    // The default role could write to any log group.
    const role = new Role(scope, 'Role', { assumedBy: new ServicePrincipal('lambda.amazonaws.com') });
    const logGroup = new LogGroup(scope, 'Logs', {
      retention: settings.logRetention,
      removalPolicy: RemovalPolicy.DESTROY,
    });
    super(scope, 'Default', {
      description: `xmlsluice ${name}`,
      runtime: Runtime.NODEJS_24_X,
      architecture: Architecture.ARM_64,
      code,
      handler: `${name}.handler`,
      memorySize: SIZING[name].memorySize,
      timeout,
      recursiveLoop,
      ephemeralStorageSize: storage,
      role,
      logGroup,
      ...(network && { vpc: network.vpc, vpcSubnets: network.vpcSubnets, securityGroups: [network.functions] }),
    });
    this.timeLimit = timeout;
    this.configure({ POWERTOOLS_SERVICE_NAME: service });
    logGroup.grantWrite(role);
    acknowledge(this, { L1: 'The runtime is the one that the tests run these bundles on.' });
    if (timeout.toSeconds() > VALIDATOR_MAX_SECONDS)
      Validations.of(this).acknowledge({
        id: 'CloudFormation-Validate::E3717',
        reason: "Lambda's API allows 1,800 s.",
      });
    if (!network) return;
    this.allow(NETWORK_ACTIONS, ['*'], 'Lambda demands these on every resource, to make its network interfaces.');
    // The runtime includes the RDS certificate authorities, but Node trusts them only with this setting.
    this.addEnvironment('NODE_EXTRA_CA_CERTS', '/var/runtime/ca-cert.pem');
  }

  configure(environment: Environment): void {
    for (const [name, value] of Object.entries(environment)) this.addEnvironment(name, value);
  }

  /**
   * Grants exactly these actions, since CDK's `grant` methods add related ones. A wildcard needs a reason for cdk-nag.
   */
  allow(actions: string[], resources: string[], whyWildcard?: string, conditions?: Conditions): void {
    this.addToRolePolicy(new PolicyStatement({ actions, resources, conditions }));
    if (whyWildcard) for (const arn of resources) acknowledgeWildcard(this.role as Role, arn, whyWildcard);
  }
}
