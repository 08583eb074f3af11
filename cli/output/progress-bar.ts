import type { Progress } from '../../lib/local/stage-file.ts';
import { formatCount, plural } from '../../lib/text.ts';
import type { Terminal } from './terminal.ts';
import { formatDuration } from './text-layout.ts';

const BAR_WIDTH = 20;
const REDRAW_MS = 200;
const PLAIN_LINE_MS = 2000;

/** A bar on a terminal, and a plain line now and then anywhere else. */
export class ProgressDisplay {
  private readonly started = performance.now();
  private readonly timer: NodeJS.Timeout | undefined;
  private latest: Progress = { stage: 'copying', rows: 0, rejected: 0, fraction: 0 };
  private isNew = false;

  constructor(
    private readonly terminal: Terminal,
    private readonly file: string,
  ) {
    if (!terminal.quiet)
      this.timer = setInterval(() => this.draw(), terminal.isInteractive ? REDRAW_MS : PLAIN_LINE_MS).unref();
  }

  readonly update = (progress: Progress): void => {
    const { stage, rows, waitingFor } = this.latest;
    if (progress.waitingFor !== undefined && progress.waitingFor !== waitingFor)
      this.terminal.note(`Waiting: ${progress.waitingFor}`);
    this.isNew ||= progress.stage !== stage || progress.rows !== rows;
    this.latest = progress;
  };

  stop(): void {
    clearInterval(this.timer);
    this.terminal.clearStatus();
  }

  private draw(): void {
    const { terminal, latest } = this;
    const filled = Math.round(latest.fraction * BAR_WIDTH);
    if (terminal.isInteractive)
      terminal.status(`${'█'.repeat(filled)}${'░'.repeat(BAR_WIDTH - filled)} ${this.describe()}`);
    else if (this.isNew) terminal.note(`${this.file}: ${this.describe()}`);
    this.isNew = false;
  }

  private describe(): string {
    const { stage, rows, rejected, fraction } = this.latest;
    const seconds = (performance.now() - this.started) / 1000;
    const counts = plural(rows, 'row') + (rejected > 0 ? `, ${formatCount(rejected)} rejected` : '');
    if (stage === 'publishing') return `${counts}, indexing and publishing`;
    const left =
      fraction > 0
        ? `, ${formatDuration(Math.ceil((seconds * (1 - fraction)) / fraction)).replace('.0', '')} left`
        : '';
    return `${Math.floor(fraction * 100)}% ${counts}, ${formatCount(rows / seconds)}/s${left}`;
  }
}
