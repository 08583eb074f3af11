// The CDK app's settings. Context values override the config file's `deploy` section. The settings are flat, so that
// `-c` can set any of them.
import { closest } from 'fastest-levenshtein';
import { z } from 'zod';
import { type Config, readConfig } from '../lib/config.ts';
import { UsageError } from '../lib/errors.ts';
import { quote } from '../lib/text.ts';

// A value from `-c` is always text.
const number = z.union(
  [
    z.number(),
    z
      .string()
      .regex(/^\d+(?:\.\d+)?$/, 'must be a number')
      .transform(Number),
  ],
  'must be a number',
);
const flag = z.union([z.boolean(), z.stringbool()], 'must be true or false');
const matching = (pattern: RegExp, example: string): z.ZodString => {
  const problem = `must look like ${example}`;
  return z.string(problem).regex(pattern, problem);
};
const text = z.string('must be text').min(1, 'must not be empty');
const listOf = (item: z.ZodString): z.ZodType<string[]> =>
  z.preprocess((value) => (typeof value === 'string' ? value.split(',') : value), z.array(item, 'must be a list'));
const secretArn = matching(/^arn:[\w-]+:secretsmanager:.+:secret:.+-\w{6}$/, "a secret's whole ARN");

export const deploySchema = z
  .strictObject({
    stackName: matching(/^[A-Za-z][A-Za-z\d-]{0,127}$/, 'my-stack'),
    shippedFeeds: flag,
    maxLoaders: number,
    splitterTimeoutMinutes: number,
    publisherTimeoutMinutes: number,
    splitterStorageMB: number,
    maxLoadMinutes: number,
    alarmEmail: text,
    logRetentionDays: number,
    removalPolicy: z.enum(['retain', 'destroy'], 'must be retain or destroy'),
    minCapacity: number,
    maxCapacity: number,
    engineVersion: matching(/^\d+\.\d+$/, '"17.9", in quotes'),
    dataApi: flag,
    reader: flag,
    snapshot: text,
    bucketName: matching(/^[a-z\d][a-z\d.-]{1,61}[a-z\d]$/, 'my-bucket'),
    bucketKeyArn: matching(/^arn:[\w-]+:kms:.+:key\/.+$/, "a KMS key's ARN"),
    uploadPrefix: text,
    sourceSecretArn: secretArn,
    vpcId: matching(/^vpc-[\da-f]+$/, 'vpc-0a1b2c3d'),
    subnetIds: listOf(matching(/^subnet-[\da-f]+$/, 'subnet-0a1b2c3d')),
    clusterId: text,
    clusterEndpoint: matching(/^[\w.-]+$/, 'a host name, with no port'),
    clusterPort: number,
    clusterResourceId: matching(/^cluster-\w+$/, 'cluster-ABC123'),
    clusterSecurityGroupId: matching(/^sg-[\da-f]+$/, 'sg-0a1b2c3d'),
    databaseName: text,
    adminSecretArn: secretArn,
    iamUser: text,
    secretArn,
  })
  .partial();

/** Context can also set `feeds` and `batchSize`. In the file they are outside `deploy`, since the CLI uses them too. */
const contextSchema = deploySchema.extend({
  config: text.optional(),
  feeds: listOf(text).optional(),
  batchSize: z.union([z.number(), text], 'must be a size such as 8MB').optional(),
});

export type AppOptions = z.infer<typeof contextSchema>;
type Key = keyof AppOptions;

const CLUSTER: Key[] = ['clusterId', 'clusterEndpoint', 'clusterSecurityGroupId', 'databaseName', 'vpcId'];

/** For each setting, the other settings that it requires. */
const REQUIRES: Partial<Record<Key, Key[]>> = {
  bucketKeyArn: ['bucketName'],
  vpcId: ['subnetIds'],
  subnetIds: ['vpcId'],
  clusterId: CLUSTER,
  clusterEndpoint: CLUSTER,
  clusterPort: CLUSTER,
  clusterResourceId: CLUSTER,
  clusterSecurityGroupId: CLUSTER,
  databaseName: CLUSTER,
  adminSecretArn: [...CLUSTER, 'clusterResourceId'],
  iamUser: [...CLUSTER, 'clusterResourceId'],
  secretArn: CLUSTER,
};

export function readAppOptions(context: Record<string, unknown>): AppOptions {
  // CDK's own context keys all contain punctuation, so an unknown plain word is a typo.
  const plain = Object.entries(context).filter(([key]) => /^\w+$/.test(key));
  const given = parse(contextSchema, Object.fromEntries(plain), 'Context');
  const { file, feeds, batchSize, deploy = {} }: Config = readConfig(given.config);
  const options: AppOptions = { feeds, batchSize, ...parse(deploySchema, deploy, `${file}: deploy`), ...given };

  for (const [key, needed] of Object.entries(REQUIRES) as [Key, Key[]][]) {
    const missing = options[key] === undefined ? [] : needed.filter((other) => options[other] === undefined);
    if (missing.length > 0)
      throw new UsageError(`\`${key}\` is not enough by itself. Also set: ${missing.join(', ')}.`);
  }
  return options;
}

function parse<Schema extends z.ZodObject>(schema: Schema, values: object, place: string): z.infer<Schema> {
  const { data, error } = schema.safeParse(values);
  if (!error) return data;
  const [issue] = error.issues;
  if (issue.code !== 'unrecognized_keys')
    throw new UsageError(`${place}: \`${String(issue.path[0])}\` ${issue.message}.`);
  const [key] = issue.keys;
  throw new UsageError(
    `${place}: ${quote(key)} is not a setting. Did you mean "${closest(key, Object.keys(schema.shape))}"?`,
  );
}
