import type { DownloadProgress } from '../../lib/local/downloaded-input.ts';
import { formatSize } from '../../lib/size.ts';
import type { Terminal } from './terminal.ts';

const REDRAW_MS = 200;
const PLAIN_LINE_MS = 2000;

/** A status line on a terminal, and a plain line now and then anywhere else. */
export function downloadDisplay(terminal: Terminal): (progress: DownloadProgress) => void {
  let started: number | undefined;
  let drawn = 0;
  return ({ file, bytes, size, isDone }) => {
    const now = performance.now();
    if (isDone) {
      started = undefined;
      return terminal.clearStatus();
    }
    if (started === undefined) {
      started = drawn = now;
      terminal.note(`Downloading ${file}${size === undefined ? '' : ` (${formatSize(size)})`}`);
    }
    if (terminal.quiet || now - drawn < (terminal.isInteractive ? REDRAW_MS : PLAIN_LINE_MS)) return;
    drawn = now;
    const share = size ? `${Math.floor((bytes / size) * 100)}% ` : '';
    const line = `${file}: ${share}${formatSize(bytes)}, ${formatSize((bytes * 1000) / (now - started))}/s`;
    if (terminal.isInteractive) terminal.status(line);
    else terminal.note(line);
  };
}
