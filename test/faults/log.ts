import { until } from './until.ts';

/** What the functions print. It comes by a pipe, so a line may arrive after its invocation has ended. */
export class Log {
  lines = [];

  add(line) {
    this.lines.push(line);
  }

  /** Each value that CloudWatch would take from the lines. */
  metric(name) {
    const documents = this.lines.filter((line) => line.startsWith('{"_aws"')).map((line) => JSON.parse(line));
    return documents
      .filter(({ _aws }) => _aws.CloudWatchMetrics.some(({ Metrics }) => Metrics.some(({ Name }) => Name === name)))
      .map((document) => document[name]);
  }

  /** Runs the watchdog, and returns the ages that it reports, and how many loads are held. */
  async ages(invokeWatchdog) {
    const before = this.metric('OldestWaitingSeconds').length;
    await invokeWatchdog();
    await until("the watchdog's metrics", () => this.metric('OldestWaitingSeconds').length > before);
    const [loading, waiting, held] = ['OldestLoadSeconds', 'OldestWaitingSeconds', 'HeldLoads'].map((name) =>
      this.metric(name).at(-1),
    );
    return { loading, waiting, held };
  }
}
