#!/usr/bin/env node
import { codeOf, messageOf } from '../lib/errors.ts';
import { interruption } from './interruption.ts';
import { Terminal } from './output/terminal.ts';
import { runProgram } from './run-program.ts';

const stopping = interruption();
let outputError: unknown;
process.stderr.on('error', () => {});
process.stdout.on('error', (error) => {
  // The reader, such as head, may close the pipe on purpose.
  if (outputError === undefined && codeOf(error) !== 'EPIPE') {
    new Terminal({}).error(`Error: Cannot write the output: ${messageOf(error)}.`);
    process.on('exit', () => {
      process.exitCode ||= 1;
    });
  }
  outputError ??= error;
});

// The listener above reports a failed write, and sets the exit code for it.
const isFailedWrite = (error: unknown): boolean => outputError !== undefined && codeOf(error) === codeOf(outputError);
process.exitCode = await runProgram(process.argv.slice(2), stopping.signal, isFailedWrite);
