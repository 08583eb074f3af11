// A model of the deployed stack. It scales what was measured here, and has never been compared with an AWS bill.
import { GB, KB } from '../lib/size.ts';
import type { HandlersResult } from './handlers.ts';

/** List prices in us-east-1, in dollars. */
const PRICES = { gbSecond: 0.0000133334, sqsRequest: 0.4e-6, s3Put: 5e-6, acuHour: 0.12, io: 0.2e-6 };
const LAMBDA_GB = { splitter: 1769 / 1024, loader: 1769 / 1024, publisher: 512 / 1024 };
/** The cluster is taken to be as fast as the benchmark's server, and to stay at the stack's default maximum until it pauses. */
const ACU = 16;
const RESUME_SECONDS = 15;
const SECONDS_TO_PAUSE = 300;
const FUNCTION_LIMIT_SECONDS = 900;

export interface Estimate {
  gigabytes: number;
  splitSeconds: number;
  copySeconds: number;
  publishSeconds: number;
  totalSeconds: number;
  lambda: number;
  requests: number;
  auroraCapacity: number;
  auroraIo: number;
  /** How much of a function's time limit the splitter and the publisher need. */
  splitterShare: number;
  publisherShare: number;
}

export interface Measured {
  xmlBytes: number;
  rows: number;
  /** CPU seconds, as a Lambda function of this size has one core. */
  splitterCpuSeconds: number;
  handlers: HandlersResult;
}

export function estimate(gigabytes: number, { xmlBytes, rows, splitterCpuSeconds, handlers }: Measured): Estimate {
  const scale = (gigabytes * GB) / xmlBytes;
  const splitSeconds = splitterCpuSeconds * scale;
  const copySeconds = Math.max(splitSeconds, handlers.copy * scale);
  // All that follows the last batch, which is mostly sorting and writing to indexes.
  const publishSeconds = ((handlers.total - handlers.copy) * scale * Math.log(rows * scale)) / Math.log(rows);
  const totalSeconds = RESUME_SECONDS + copySeconds + publishSeconds;
  // The publisher waits from the end of the split until the load is live.
  const gbSeconds =
    LAMBDA_GB.splitter * splitSeconds +
    LAMBDA_GB.loader * handlers.loaderSeconds * scale +
    LAMBDA_GB.publisher * (totalSeconds - splitSeconds);
  return {
    gigabytes,
    splitSeconds,
    copySeconds,
    publishSeconds,
    totalSeconds,
    lambda: gbSeconds * PRICES.gbSecond,
    // A message is sent, received and deleted, and its batch is kept in the work bucket.
    requests:
      ((2 * handlers.messageUnits + handlers.messages) * PRICES.sqsRequest + handlers.messages * PRICES.s3Put) * scale,
    auroraCapacity: ((totalSeconds + SECONDS_TO_PAUSE) / 3600) * ACU * PRICES.acuHour,
    // Aurora counts a write for each 4 KB of log. Each 8 KB that is written is taken to be read once too.
    auroraIo: handlers.walBytes * scale * (1 / (4 * KB) + 1 / (8 * KB)) * PRICES.io,
    splitterShare: splitSeconds / FUNCTION_LIMIT_SECONDS,
    publisherShare: publishSeconds / FUNCTION_LIMIT_SECONDS,
  };
}
