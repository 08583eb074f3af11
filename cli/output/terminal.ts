import { styleText } from 'node:util';
import { printable } from '../../lib/text.ts';

export interface OutputOptions {
  json?: boolean;
  quiet?: boolean;
}

export type Colour = 'red' | 'green' | 'yellow' | 'dim';

const CLEAR_LINE = '\r\x1b[2K';

export function withoutPasswords(text: string): string {
  return text
    .replace(/\b([a-z][\w+.-]*:\/\/[^\s:/@]*):\S*@/gi, '$1:***@')
    .replace(/(password ?= ?)(?:'(?:[^'\\]|\\.)*'|[^\s&]+)/gi, '$1***');
}

/** All that a command shows: results on standard output, and the rest on standard error. No text gets through raw. */
export class Terminal {
  readonly json: boolean;
  readonly quiet: boolean;
  readonly isInteractive = process.stderr.isTTY === true && process.env.TERM !== 'dumb';
  private hasStatusLine = false;

  constructor({ json = false, quiet = false }: OutputOptions) {
    this.json = json;
    this.quiet = quiet;
  }

  /** One line of the result. */
  print(line: string, colour?: Colour): void {
    this.write(process.stdout, line, colour);
  }

  printJson(value: unknown): void {
    for (const line of JSON.stringify(value, null, 2).split('\n')) this.print(line);
  }

  /** Data, exactly as it is, unless a terminal would obey it. Waits for a slow reader. */
  async writeData(data: string | Buffer): Promise<void> {
    const safe = process.stdout.isTTY ? data.toString().split('\n').map(printable).join('\n') : data;
    // The caller may reuse a buffer, so this waits until it has been written.
    await new Promise<void>((resolve, reject) =>
      process.stdout.write(safe, (error) => (error ? reject(error) : resolve())),
    );
  }

  note(line: string): void {
    if (!this.quiet) this.write(process.stderr, withoutPasswords(line));
  }

  warn(line: string): void {
    if (!this.quiet) this.write(process.stderr, `Warning: ${withoutPasswords(line)}`, 'yellow');
  }

  error(line: string): void {
    this.write(process.stderr, withoutPasswords(line), 'red');
  }

  /** A line on a terminal that the next output replaces. */
  status(line: string): void {
    process.stderr.write(CLEAR_LINE + printable(line).slice(0, (process.stderr.columns || 80) - 1));
    this.hasStatusLine = true;
  }

  clearStatus(): void {
    if (this.hasStatusLine) process.stderr.write(CLEAR_LINE);
    this.hasStatusLine = false;
  }

  private write(stream: NodeJS.WriteStream, line: string, colour?: Colour): void {
    this.clearStatus();
    const isColoured = colour && stream.isTTY && !process.env.NO_COLOR && process.env.TERM !== 'dumb';
    stream.write(`${isColoured ? styleText(colour, printable(line)) : printable(line)}\n`);
  }
}
