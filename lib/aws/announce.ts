// Puts each load's end, or hold, on EventBridge. The publisher cannot, as that needs a paid endpoint in its VPC. So the report that
// it writes to the work bucket comes back through the split queue, to a function that is outside.
import { EventBridgeClient, PutEventsCommand } from '@aws-sdk/client-eventbridge';
import { clientConfig } from './clients.ts';
import { DOCTOR_FEED, EVENT_SOURCE, EVENT_TYPES, WORK_PREFIXES } from './contract.ts';
import type { Services } from './services.ts';

let client: EventBridgeClient | undefined;

/** `key` is the report's key in the work bucket. `pipeline` tells this pipeline's events from another's. */
export async function announceReport({ work, timeScale }: Services, key: string, pipeline: string): Promise<void> {
  const report = await work.get('reports', key.slice(WORK_PREFIXES.reports.length, -'.json'.length));
  if (!report || report.feed === DOCTOR_FEED) return;
  const type = Object.entries(EVENT_TYPES).find(([state]) => state === report.state)?.[1];
  if (!type) return;
  // Problems, warnings and the checks' rows have no useful bound, and an event holds 1 MB.
  const { problems, warnings, ...summary } = report;
  const checks = report.checks?.map(({ rows, ...check }) => check);
  client ??= new EventBridgeClient(clientConfig({ timeScale }));
  const event = { Source: EVENT_SOURCE, DetailType: type, Detail: JSON.stringify({ ...summary, checks, pipeline }) };
  const { Entries = [] } = await client.send(new PutEventsCommand({ Entries: [event] }));
  // The call succeeds even if its event is refused.
  if (!Entries[0]?.EventId) throw new Error(`EventBridge refused the event: ${Entries[0]?.ErrorMessage}`);
}
