import { afterEach, expect, test, vi } from 'vitest';
import { ProgressDisplay } from '../../cli/output/progress-bar.ts';
import { Terminal } from '../../cli/output/terminal.ts';

const { isTTY } = process.stderr;

afterEach(() => {
  process.stderr.isTTY = isTTY;
  vi.useRealTimers();
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
});

function shown(onTerminal, environment) {
  vi.useFakeTimers();
  for (const [name, value] of Object.entries({ TERM: 'xterm', NO_COLOR: undefined, FORCE_COLOR: '1', ...environment }))
    vi.stubEnv(name, value);
  process.stderr.isTTY = onTerminal;
  const write = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  const terminal = new Terminal({});
  const progress = new ProgressDisplay(terminal, 'a.zip');
  progress.update({ stage: 'copying', rows: 500_000, rejected: 0, fraction: 0.25 });
  vi.advanceTimersByTime(2000);
  progress.stop();
  terminal.error('failed');
  return write.mock.calls
    .map(([text]) => text)
    .slice(-3)
    .join('');
}

test('a terminal gets a bar with rows, rate and time left, which is cleared at the end', () => {
  expect(shown(true)).toBe(
    '\r\x1b[2K█████░░░░░░░░░░░░░░░ 25% 500,000 rows, 250,000/s, 6 s left\r\x1b[2K\x1b[31mfailed\x1b[39m\n',
  );
});

test('NO_COLOR turns colour off', () => {
  expect(shown(true, { NO_COLOR: '1' }).endsWith('\r\x1b[2Kfailed\n')).toBe(true);
});

test('anything else gets plain lines', () => {
  expect(shown(false)).toBe('a.zip: 25% 500,000 rows, 250,000/s, 6 s left\nfailed\n');
});
