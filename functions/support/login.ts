import type { Target } from '../../lib/db/connect.ts';
import { optionalSetting, setting } from './lambda-settings.ts';
import { readSecretFields } from './secrets.ts';

export interface Credentials {
  username: string;
  password: string;
}

export async function readSecret(arn: string): Promise<Credentials> {
  const { username, password } = await readSecretFields(arn);
  if (!username || !password) throw new Error(`The secret ${arn} must be JSON with a username and a password.`);
  return { username, password };
}

/** Where and how this function logs in: with the given credentials, a secret, or else an IAM token. */
export async function databaseTarget(given?: Credentials): Promise<Target> {
  const url = optionalSetting('DATABASE_URL');
  if (url) return url;
  const [host, port, database] = [setting('DB_HOST'), Number(setting('DB_PORT')), setting('DB_NAME')];
  const secret = optionalSetting('DB_SECRET_ARN');
  // Read each time, so that a rotated password takes effect at once.
  const credentials = given ?? (secret ? await readSecret(secret) : undefined);
  const username = credentials?.username ?? setting('DB_USER');
  const token = async (): Promise<string> => {
    const { Signer } = await import('@aws-sdk/rds-signer');
    return new Signer({ hostname: host, port, username }).getAuthToken();
  };
  // "require" would encrypt without checking the certificate.
  return { host, port, database, username, password: credentials?.password ?? token, ssl: 'verify-full' };
}
