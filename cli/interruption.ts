import { createContext, Script } from 'node:vm';
import { forgetModuleCall } from '../lib/feed/module.ts';

const TO_END = ['SIGTERM', 'SIGHUP'] as const;

/** Aborts on Ctrl-C or a request to end, so that a command can clean up. */
export function interruption(): AbortController {
  const controller = new AbortController();
  let firstAt = 0;
  for (const name of ['SIGINT', ...TO_END] as const) {
    process.on(name, () => {
      // npm passes on a signal that the terminal has already sent, so only a later one means "now".
      if (controller.signal.aborted && Date.now() - firstAt > 3000) process.exit(130);
      firstAt ||= Date.now();
      controller.abort();
    });
  }
  return controller;
}

const runInterruptibly = new Script('step()');
const context = createContext({ step: undefined });

/**
 * Runs a feed's module, which may never return. A signal's handler would then never run either, so Ctrl-C stops the step
 * itself, and the other signals end the process.
 */
export function interruptible<T>(step: () => T): T {
  const handlers = TO_END.map((name) => process.rawListeners(name) as (() => void)[]);
  for (const name of TO_END) process.removeAllListeners(name);
  context.step = step;
  try {
    return runInterruptibly.runInContext(context, { breakOnSigint: true, displayErrors: false });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ERR_SCRIPT_EXECUTION_INTERRUPTED') throw error;
    forgetModuleCall();
    process.emit('SIGINT');
    throw error;
  } finally {
    for (const [index, name] of TO_END.entries()) for (const handler of handlers[index]) process.on(name, handler);
  }
}
