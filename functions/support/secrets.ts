import { clientConfig } from '../../lib/aws/clients.ts';

/** The texts and numbers in a secret's JSON object. Anything else has none. */
export async function readSecretFields(arn: string): Promise<Record<string, string | undefined>> {
  const { GetSecretValueCommand, SecretsManagerClient } = await import('@aws-sdk/client-secrets-manager');
  const { SecretString = '{}' } = await new SecretsManagerClient(clientConfig()).send(
    new GetSecretValueCommand({ SecretId: arn }),
  );
  try {
    const fields = Object.entries(JSON.parse(SecretString)).filter(([, value]) => typeof value !== 'object');
    return Object.fromEntries(fields.map(([name, value]) => [name, String(value)]));
  } catch {
    // The parser's message would quote the secret.
    return {};
  }
}
