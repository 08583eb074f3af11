import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { App } from 'aws-cdk-lib';
import { packageRoot } from '../../../lib/feed/feed-files.ts';
import { folderWith } from '../../support/files.ts';

const CDK_JSON = JSON.parse(readFileSync(join(packageRoot(), 'cdk.json'), 'utf8'));

export const EXISTING_CLUSTER = {
  vpcId: 'vpc-0123456789abcdef0',
  subnetIds: 'subnet-0123456789abcdef1,subnet-0123456789abcdef2',
  clusterId: 'shop',
  clusterEndpoint: 'shop.example.com',
  clusterResourceId: 'cluster-ABC',
  clusterSecurityGroupId: 'sg-0123456789abcdef0',
  databaseName: 'shop',
};

/** An app with cdk.json's context, as the CDK command would start it, and an empty config file. */
export function newApp(context = {}, { bundle = false } = {}) {
  const config = join(folderWith({ 'config.yaml': '' }), 'config.yaml');
  return new App({
    outdir: folderWith(),
    stackTraces: false,
    context: { ...CDK_JSON.context, 'aws:cdk:bundling-stacks': bundle ? ['**'] : [], config, ...context },
  });
}

/** Skips the validator, which takes seconds and has a test of its own. */
export function synthQuickly(app) {
  process.env.CDK_VALIDATION = 'false';
  try {
    return app.synth();
  } finally {
    delete process.env.CDK_VALIDATION;
  }
}

/** The resources of one type, as `{ id, ...Properties }`. */
export function resourcesOf(template, type) {
  return Object.entries(template.Resources)
    .filter(([, { Type }]) => Type === `AWS::${type}` || Type === type)
    .map(([id, { Properties }]) => ({ id, ...Properties }));
}

/** The statements of a function's role. */
export function statementsOf(template, roleId) {
  return resourcesOf(template, 'IAM::Policy')
    .filter(({ Roles }) => Roles.some((role) => (role.Ref ?? role) === roleId))
    .flatMap(({ PolicyDocument }) => PolicyDocument.Statement);
}
