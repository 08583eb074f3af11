// Each function's memory and time limit. At 1,769 MB a function has one whole vCPU.
import { Duration } from 'aws-cdk-lib';

export interface Sizing {
  memorySize: number;
  timeout: Duration;
}

export const SIZING = {
  splitter: { memorySize: 1769, timeout: Duration.minutes(15) },
  // It retries for half of this time, which must be longer than the minute that a paused cluster needs to resume.
  loader: { memorySize: 1769, timeout: Duration.minutes(5) },
  // It mostly waits while the database builds indexes.
  publisher: { memorySize: 512, timeout: Duration.minutes(15) },
  // It hashes all that it downloads, and holds one part of an upload.
  puller: { memorySize: 1024, timeout: Duration.minutes(15) },
  watchdog: { memorySize: 256, timeout: Duration.minutes(2) },
  // It may spend half of this time waiting for `setup-roles` to become active, and then that function's whole timeout.
  setup: { memorySize: 256, timeout: Duration.minutes(12) },
  'setup-roles': { memorySize: 256, timeout: Duration.minutes(5) },
} satisfies Record<string, Sizing>;

/** The name of a file in functions/. */
export type HandlerName = keyof typeof SIZING;
