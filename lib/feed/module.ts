import { Console } from 'node:console';
import { createRequire } from 'node:module';
import { compileFunction } from 'node:vm';
import { FeedError, messageOf } from '../errors.ts';
import { quote } from '../text.ts';

export type UserFunction = (argument: unknown) => unknown;

/** Looks up a function that the feed's module exports, or throws a FeedError. */
export type Functions = (name: string) => UserFunction;

/** Runs a feed's bundled module. All its imports are in the bundle, so it requires only Node's built-in modules. */
export function runModule(code: string | undefined): Functions {
  const module: { exports: Record<string, unknown> } = { exports: {} };
  try {
    const run = compileFunction(code ?? '', ['module', 'exports', 'require', 'console'], {
      filename: 'feed-module.js',
    });
    // The module's console writes to standard error, because `export` writes rows to standard output.
    run(module, module.exports, createRequire(import.meta.url), new Console(process.stderr));
  } catch (error) {
    throw new FeedError(`The module failed as it was loaded: ${messageOf(error)}`);
  }
  return (name) => {
    if (code === undefined) throw new FeedError(`The function ${quote(name)} needs a \`module\` that exports it.`);
    const found = Object.hasOwn(module.exports, name) ? module.exports[name] : undefined;
    if (typeof found === 'function') return found as UserFunction;
    const exported = Object.keys(module.exports).join(', ') || 'nothing';
    throw new FeedError(`The module exports no function ${quote(name)}. It exports: ${exported}.`);
  };
}
