import { Console } from 'node:console';
import { writeSync } from 'node:fs';
import { createRequire } from 'node:module';
import { compileFunction } from 'node:vm';
import { isMainThread } from 'node:worker_threads';
import { FeedError, messageOf } from '../errors.ts';
import { quote } from '../text.ts';

export type UserFunction = (argument: unknown) => unknown;

/** Looks up a function that the feed's module exports, or throws a FeedError. */
export type Functions = (name: string) => UserFunction;

export const MODULE_EXITED =
  "The feed's module called process.exit(). Make it throw an error instead, which rejects the record.";

let isInModule = false;
let isWatching = false;

/** Otherwise a module that exits with 0 would end the command as if all had gone well. */
function watchingForExit<T>(call: () => T): T {
  if (!isWatching && isMainThread) {
    process.on('exit', () => {
      if (!isInModule) return;
      writeSync(process.stderr.fd, `Error: ${MODULE_EXITED}\n`);
      process.exitCode = 1;
    });
  }
  isWatching = true;
  isInModule = true;
  try {
    return call();
  } finally {
    isInModule = false;
  }
}

/** For a call that was stopped from outside, and so never ended. */
export function forgetModuleCall(): void {
  isInModule = false;
}

/** Runs a feed's bundled module. All its imports are in the bundle, so it requires only Node's built-in modules. */
export function runModule(code: string | undefined): Functions {
  const module: { exports: Record<string, unknown> } = { exports: {} };
  try {
    const run = compileFunction(code ?? '', ['module', 'exports', 'require', 'console'], {
      filename: 'feed-module.js',
    });
    // The module's console writes to standard error, because `export` writes rows to standard output.
    watchingForExit(() => run(module, module.exports, createRequire(import.meta.url), new Console(process.stderr)));
  } catch (error) {
    throw new FeedError(`The module failed as it was loaded: ${messageOf(error)}`);
  }
  return (name) => {
    if (code === undefined) throw new FeedError(`The function ${quote(name)} needs a \`module\` that exports it.`);
    const found = Object.hasOwn(module.exports, name) ? module.exports[name] : undefined;
    if (typeof found === 'function') return (argument) => watchingForExit(() => found(argument));
    const exported = Object.keys(module.exports).join(', ') || 'nothing';
    throw new FeedError(`The module exports no function ${quote(name)}. It exports: ${exported}.`);
  };
}
