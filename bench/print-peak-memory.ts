// Preloaded into a command, to print its peak resident memory in bytes, threads included, as its last line.
import { writeSync } from 'node:fs';
import { peakBytes } from '../demo/peak-memory.ts';

process.on('exit', () => writeSync(2, `\n${peakBytes()}\n`));
