import { S3Client } from '@aws-sdk/client-s3';
import { SQSClient } from '@aws-sdk/client-sqs';

// The SDK's notice about Node 20 concerns its future releases, and this package pins its own.
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';

export interface ClientOptions {
  region?: string | undefined;
  timeScale?: number;
}

const IDLE_TIMEOUT_MS = 30_000;
const MIN_IDLE_TIMEOUT_MS = 1000;

/** How long a connection may be silent before it is given up. */
export function idleTimeoutMs(timeScale = 1): number {
  return Math.max(MIN_IDLE_TIMEOUT_MS, IDLE_TIMEOUT_MS * timeScale);
}

/** By default the SDK waits for ever on a connection that has gone quiet. */
export function clientConfig({ region, timeScale }: ClientOptions = {}): object {
  const limit = idleTimeoutMs(timeScale);
  return { region, maxAttempts: 5, requestHandler: { connectionTimeout: limit, socketTimeout: limit } };
}

export function s3Client(options?: ClientOptions): S3Client {
  return new S3Client({ ...clientConfig(options), followRegionRedirects: true });
}

export function sqsClient(options?: ClientOptions): SQSClient {
  // The client's own endpoint is the one to trust, not a host inside a queue's URL.
  return new SQSClient({ ...clientConfig(options), useQueueUrlAsEndpoint: false });
}

export function statusOf(error: unknown): number | undefined {
  return (error as { $metadata?: { httpStatusCode?: number } } | undefined)?.$metadata?.httpStatusCode;
}
