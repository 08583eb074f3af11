import { type RetryPolicy, retry } from '../backoff.ts';
import { type ConnectOptions, connect, type Target } from './connect.ts';
import type { Connection } from './driver.ts';
import { isTransient } from './server-errors.ts';

/** Holds at most one connection. If that is lost, the next piece of work gets a new one. */
export class Database {
  private current: Connection | undefined;

  constructor(
    private readonly target: Target,
    private readonly options: Omit<ConnectOptions, 'onClose'>,
  ) {}

  async connection(): Promise<Connection> {
    if (this.current) return this.current;
    let opened: Connection | undefined;
    const onClose = (): void => {
      if (this.current === opened) this.current = undefined;
    };
    opened = await connect(this.target, { ...this.options, onClose });
    this.current = opened;
    return opened;
  }

  /** Repeats `work` after each temporary error, so it must be safe to repeat. */
  retry<T>(work: (sql: Connection) => Promise<T>, policy: RetryPolicy, isRetryable = isTransient): Promise<T> {
    return retry(async () => work(await this.connection()), isRetryable, policy);
  }

  /** Waits up to `seconds` for running queries. */
  async close(seconds = 5): Promise<void> {
    const { current } = this;
    this.current = undefined;
    await current?.end({ timeout: seconds });
  }
}
