import { RemovalPolicies } from 'aws-cdk-lib';
import {
  CfnSubnet,
  CfnVPC,
  GatewayVpcEndpointAwsService,
  type IVpc,
  Port,
  SecurityGroup,
  type SubnetSelection,
  SubnetType,
  Vpc,
} from 'aws-cdk-lib/aws-ec2';
import { Construct } from 'constructs';
import { acknowledge } from './acknowledge.ts';
import type { Settings } from './checked-props.ts';

/** Where the database, and the functions that use it, are placed. */
export class Network extends Construct {
  readonly vpc: IVpc;
  readonly vpcSubnets: SubnetSelection;
  /** One group for all the functions, so that they share their network interfaces. */
  readonly functions: SecurityGroup;

  constructor(scope: Construct, id: string, settings: Settings) {
    super(scope, id);
    this.vpc = settings.vpc ?? this.isolatedVpc(settings);
    this.vpcSubnets = settings.vpcSubnets ?? {};
    this.functions = new SecurityGroup(this, 'Functions', {
      vpc: this.vpc,
      description: 'The xmlsluice functions that use the database',
      allowAllOutbound: false,
    });
    // HTTPS is open to any address: S3's prefix list id differs by region, and a lookup would need credentials at
    // synth.
    this.functions.connections.allowToAnyIpv4(Port.HTTPS, 'AWS APIs');
  }

  private isolatedVpc({ removalPolicy }: Settings): Vpc {
    const vpc = new Vpc(this, 'Vpc', {
      maxAzs: 2,
      subnetConfiguration: [{ name: 'Isolated', subnetType: SubnetType.PRIVATE_ISOLATED, cidrMask: 20 }],
      gatewayEndpoints: { S3: { service: GatewayVpcEndpointAwsService.S3 } },
    });
    // A retained cluster still uses its subnets, so deleting them would fail.
    RemovalPolicies.of(vpc).apply(removalPolicy, {
      applyToResourceTypes: [CfnVPC.CFN_RESOURCE_TYPE_NAME, CfnSubnet.CFN_RESOURCE_TYPE_NAME],
    });
    acknowledge(vpc, { VPC7: 'Its only route out is to S3. Flow logs are billed, and can be added through `vpc`.' });
    return vpc;
  }
}
