import { existsSync, readFileSync } from 'node:fs';
import type { PipelineAddress } from '../lib/aws/contract.ts';
import type { RemotePipeline, WaitOptions } from '../lib/aws/remote.ts';
import { LoadError, UsageError } from '../lib/errors.ts';
import { needsAttention, type Report } from '../lib/report.ts';
import { chosenUrl, type DatabaseOptions } from './database-options.ts';
import { showReport } from './output/summary.ts';
import { choose, EXIT, type Session } from './session.ts';

export interface StackOptions {
  /** True if the flag was given without a file. */
  stack?: string | true;
  timeout?: number;
}

const OUTPUTS_FILE = 'cdk-outputs.json';
const WAIT_SECONDS = 3600;

/** For commands that can ask a database or a stack. A flag wins over the environment, and that over the config file. */
export function wantsStack(options: StackOptions & DatabaseOptions, session: Session): boolean {
  if (options.stack !== undefined || options.db !== undefined) return options.stack !== undefined;
  return (
    Boolean(process.env.XMLSLUICE_STACK) ||
    (session.config.stack !== undefined && chosenUrl(options, session) === undefined)
  );
}

export async function openStack({ stack }: StackOptions, { config }: Session): Promise<RemotePipeline> {
  const address = readAddress(
    choose(stack === true ? undefined : stack, 'XMLSLUICE_STACK', config.stack) ?? OUTPUTS_FILE,
  );
  const [{ RemotePipeline }, { s3Client, sqsClient }] = await Promise.all([
    import('../lib/aws/remote.ts'),
    import('../lib/aws/clients.ts'),
  ]);
  return new RemotePipeline(address, s3Client(address), sqsClient(address));
}

export function waitingFor({ timeout = WAIT_SECONDS }: StackOptions, { signal }: Session): WaitOptions {
  return { deadline: Date.now() + timeout * 1000, signal };
}

/** `FILE#NAME` picks among several pipelines, by part of a stack's or an output's name. */
function readAddress(reference: string): PipelineAddress {
  const [file, name = ''] = existsSync(reference) ? [reference] : reference.split('#');
  const remedy = `Write it with \`cdk deploy --outputs-file ${OUTPUTS_FILE}\`, and name it with --stack.`;
  let outputs: [string, unknown][];
  try {
    const stacks: Record<string, object> = JSON.parse(readFileSync(file, 'utf8'));
    outputs = Object.entries(stacks).flatMap(([stack, values]) =>
      Object.entries(values).map(([key, value]): [string, unknown] => [`${stack}.${key}`, value]),
    );
  } catch {
    throw new UsageError(`Cannot read the stack's outputs from ${file}. ${remedy}`);
  }
  const found = outputs.filter(([key, value]) => key.includes(name) && String(value).startsWith('{"xmlsluice":1,'));
  if (found.length === 0) throw new UsageError(`${reference} has no xmlsluice pipeline. ${remedy}`);
  if (found.length > 1)
    throw new UsageError(
      `${file} has several pipelines: ${found.map(([key]) => key).join(', ')}. Choose with --stack ${file}#NAME.`,
    );
  return JSON.parse(String(found[0][1]));
}

export interface FollowOptions extends StackOptions {
  wait?: boolean;
}

/** With --wait, follows objects that were handed to a deployed pipeline to the ends of their loads. */
export async function followRequests(
  session: Session,
  stack: RemotePipeline,
  requests: { object: string; request: string }[],
  options: FollowOptions,
): Promise<number> {
  const { terminal } = session;
  if (!options.wait) {
    if (terminal.json) terminal.printJson(requests.map(({ object }) => ({ source: object })));
    terminal.note('`xmlsluice status --stack` shows how it goes.');
    return EXIT.done;
  }
  const waiting = waitingFor(options, session);
  const reports: Report[] = [];
  let isRefused = false;
  for (const { object, request } of requests) {
    terminal.note(`Waiting for the load of ${object}`);
    try {
      const report = await stack.follow(request, waiting, (reason) => terminal.note(`Waiting: ${reason}`));
      // The files of a delivery share a load.
      if (reports.some(({ id }) => id === report.id)) continue;
      showReport(terminal, report, ' --stack');
      reports.push(report);
    } catch (error) {
      if (!(error instanceof LoadError)) throw error;
      terminal.error(`Failed: ${error.message}`);
      isRefused = true;
    }
  }
  if (terminal.json) terminal.printJson(reports);
  return isRefused || reports.some(needsAttention) ? EXIT.failed : EXIT.done;
}
