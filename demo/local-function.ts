import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import { packageRoot } from '../lib/feed/feed-files.ts';
import type { Invocation, Outcome } from './runtime.ts';

export interface FunctionOptions {
  /** The folder of bundled handlers, and which to run, such as `loader.handler`. */
  code: string;
  handler: string;
  /** The whole environment. Nothing is inherited, so that no real credentials can reach it. */
  environment: Record<string, string>;
  timeoutMs: number;
  /** Extra time before it is killed, after the deadline that the handler sees. Default: 0. */
  graceMs?: number;
  /** The Node binary to run. Default: the current one. */
  execPath?: string | undefined;
  /** Gets each line of its output. */
  onLog(line: string): void;
  onFailure?(error: string): void;
}

/** A Lambda function on this machine: a process for each concurrent invocation, reused, and killed at the time limit. */
export class LocalFunction {
  peakBytes = 0;
  busyMs = 0;
  invocations = 0;
  private readonly idle = new Set<ChildProcess>();
  private readonly busy = new Set<ChildProcess>();
  private isStopped = false;

  constructor(private readonly options: FunctionOptions) {}

  get running(): number {
    return this.busy.size;
  }

  /** Rejects if the handler throws, runs out of time or is killed. */
  async invoke(event: unknown, timeoutMs = this.options.timeoutMs): Promise<unknown> {
    if (this.isStopped) throw new Error('The function has been stopped.');
    const { graceMs = 0 } = this.options;
    const [child = this.spawn()] = this.idle;
    this.idle.delete(child);
    this.busy.add(child);
    this.invocations++;
    const started = Date.now();
    const timer = setTimeout(() => child.kill('SIGKILL'), timeoutMs + graceMs);
    const outcome = await new Promise<Outcome>((resolve) => {
      const settle = (result: Outcome): void => {
        child.off('message', settle).off('close', killed);
        resolve(result);
      };
      const killed = (): void => settle({ error: 'The function was killed.', peakBytes: 0 });
      child.on('message', settle).on('close', killed);
      child.send({ event, deadline: started + timeoutMs } satisfies Invocation, () => {});
    });
    clearTimeout(timer);
    this.busy.delete(child);
    if (child.connected && !child.killed) this.idle.add(child);
    this.busyMs += Date.now() - started;
    this.peakBytes = Math.max(this.peakBytes, outcome.peakBytes);
    if (outcome.error === undefined) return outcome.result;
    this.options.onFailure?.(outcome.error);
    throw new Error(outcome.error);
  }

  /** Ends the invocations that are running, as a crash would. */
  kill(): void {
    for (const child of this.busy) child.kill('SIGKILL');
  }

  async stop(): Promise<void> {
    this.isStopped = true;
    await Promise.all([...this.idle, ...this.busy].map((child) => child.kill('SIGKILL') && once(child, 'exit')));
  }

  private spawn(): ChildProcess {
    const { code, handler, environment, execPath, onLog } = this.options;
    const child = fork(join(packageRoot(), 'dist/demo/runtime.js'), [handler], {
      env: { ...environment, LAMBDA_TASK_ROOT: code },
      execPath,
      execArgv: [],
      stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
    });
    for (const stream of [child.stdout, child.stderr]) createInterface(stream as Readable).on('line', onLog);
    return child.on('exit', () => this.idle.delete(child));
  }
}
