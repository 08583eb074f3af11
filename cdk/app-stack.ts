import { CfnOutput, Stack, Tokenization } from 'aws-cdk-lib';
import { SecurityGroup } from 'aws-cdk-lib/aws-ec2';
import { ManagedPolicy } from 'aws-cdk-lib/aws-iam';
import { DatabaseCluster } from 'aws-cdk-lib/aws-rds';
import type { Construct } from 'constructs';
import { readAppOptions } from './app-options.ts';
import { propsFrom } from './app-props.ts';
import { XmlSluice } from './xml-sluice.ts';

/** What `cdk deploy` makes: one pipeline, and outputs that say how to use it. */
export function createStack(scope: Construct): Stack {
  const options = readAppOptions(scope.node.getAllContext());
  const stack = new Stack(scope, options.stackName ?? 'XmlSluice', {
    description: 'xmlsluice: loads XML files from S3 into Aurora PostgreSQL',
  });
  const props = propsFrom(stack, options);
  const sluice = new XmlSluice(stack, 'Sluice', props);

  const { uploadBucket, cluster, databaseName, dashboard, alarmTopic } = sluice;
  const { hostname, port } = cluster.clusterEndpoint;
  const consoleUrl = `https://console.aws.amazon.com/cloudwatch/home?region=${stack.region}`;
  const hasReaderRole = !props.existingDatabase || props.existingDatabase.adminSecret;
  const outputs: Record<string, string | undefined> = {
    UploadBucket: uploadBucket.bucketName,
    UploadCommand: `aws s3 cp FILE s3://${uploadBucket.bucketName}/${props.uploadPrefix ?? ''}`,
    Dashboard: `${consoleUrl}#dashboards/dashboard/${dashboard.dashboardName}`,
    AlarmTopic: alarmTopic.topicArn,
    Database: `postgresql://${hostname}:${Tokenization.stringifyNumber(port)}/${databaseName}`,
    AdminSecret: cluster instanceof DatabaseCluster ? cluster.secret?.secretArn : undefined,
    SourceSecret: sluice.sourceSecretArn,
    PullerRole: sluice.pullerRole?.roleArn,
    ...(hasReaderRole && readerAccess(stack, sluice)),
  };
  for (const [name, value] of Object.entries(outputs)) if (value) new CfnOutput(stack, name, { value });
  return stack;
}

/** Read access for an application outside this CDK app, which attaches the policy and joins the security group. */
function readerAccess(stack: Stack, sluice: XmlSluice): Record<string, string> {
  const description = 'Reads the tables that xmlsluice loads';
  const policy = new ManagedPolicy(stack, 'ReadersPolicy', { description });
  const group = new SecurityGroup(stack, 'ReadersGroup', { vpc: sluice.vpc, description, allowAllOutbound: false });
  sluice.grantRead(policy, group);
  return { ReaderPolicy: policy.managedPolicyArn, ReaderSecurityGroup: group.securityGroupId };
}
