import type { Context, S3Event, S3EventRecord, SQSEvent } from 'aws-lambda';
import { parseMessage, type SplitMessage } from '../lib/aws/messages.ts';
import type { Services } from '../lib/aws/services.ts';
import { type Arrival, splitArrival, splitOnRequest } from '../lib/aws/split-object.ts';
import { servicesFor } from './support/invocation.ts';
import { setting } from './support/lambda-settings.ts';
import { redeliverSoon } from './support/redeliver.ts';

type Event = Partial<S3Event | SQSEvent>;

export async function handler(event: Event, context: Context): Promise<void> {
  await handle(event, servicesFor(context), Number(setting('BATCH_SIZE')));
}

async function handle(event: Event, services: Services, batchSize: number): Promise<void> {
  for (const record of event.Records ?? []) {
    if ('s3' in record) {
      if (record.eventName.startsWith('ObjectCreated')) await handleObject(services, arrivalOf(record), batchSize);
      continue;
    }
    await handleMessage(record.body, services, batchSize).catch(async (error: unknown) => {
      await redeliverSoon(services, 'split', record);
      throw error;
    });
  }
}

async function handleMessage(text: string, services: Services, batchSize: number): Promise<void> {
  // The first release's dead letters wrap S3's event in `requestPayload`.
  const body: Event & { requestPayload?: Event; Event?: string } = JSON.parse(text);
  if (body.requestPayload || body.Records) await handle(body.requestPayload ?? body, services, batchSize);
  else if (body.Event !== 's3:TestEvent') await splitOnRequest(services, parseMessage<SplitMessage>(text), batchSize);
}

async function handleObject(services: Services, arrival: Arrival, batchSize: number): Promise<void> {
  if (arrival.bucket !== setting('WORK_BUCKET')) return splitArrival(services, arrival, batchSize);
  const { announceReport } = await import('../lib/aws/announce.ts');
  await announceReport(services, arrival.key, setting('POWERTOOLS_SERVICE_NAME'));
}

function arrivalOf({ s3: { bucket, object }, eventTime }: S3EventRecord): Arrival {
  return {
    bucket: bucket.name,
    // Keys come form-encoded.
    key: decodeURIComponent(object.key.replaceAll('+', ' ')),
    size: object.size,
    etag: object.eTag,
    versionId: object.versionId ?? undefined,
    sequencer: object.sequencer,
    time: new Date(eventTime),
  };
}
