import { awsEnvironment } from '../../demo/emulator.ts';
import { LocalFunction } from '../../demo/local-function.ts';
import { settingsFor } from '../../demo/local-pipeline.ts';
import { meddleWithCall } from './aws-faults.ts';
import { startAwsProxy } from './aws-proxy.ts';
import { databaseFaults } from './database-faults.ts';
import { startDatabaseProxy } from './database-proxy.ts';
import { BATCH_SIZE } from './random-file.ts';
import { killDuringSlowStatement, SLOW_RUN_LIMIT_MS } from './slow-statements.ts';

/** The database stages soon give a message back. To the watchdog, a millisecond is more than a day. */
const TIMING = {
  splitter: { timeoutMs: 120_000, timeScale: 0.05 },
  loader: { timeoutMs: 2000, timeScale: 1 },
  publisher: { timeoutMs: 800, timeScale: 1 },
  puller: { timeoutMs: 120_000, timeScale: 0.005 },
  watchdog: { timeoutMs: 60_000, timeScale: 1e-8 },
};
/** Only an invocation that hangs is killed for its time, however slow the machine. */
const HANG_MS = 60_000;

/** One execution environment of a stage. It has proxies of its own, so that a fault knows whom to kill. */
export async function startWorker(rig, stage) {
  let wasKilled = false;
  const worker = {
    stage,
    isBusy: false,
    kill() {
      wasKilled = true;
      lambda.kill();
    },
    /** Returns what went wrong, if anything. Throws if the process died, or hung, of its own accord. */
    async invoke(event) {
      [worker.isBusy, wasKilled] = [true, false];
      const meetsSlowFile = stage === 'publisher' && rig.run.files.some(({ flaw }) => flaw === 'too slow');
      if (meetsSlowFile) void killDuringSlowStatement(rig, worker);
      const failure = await lambda.invoke(event, meetsSlowFile ? SLOW_RUN_LIMIT_MS : undefined).then(
        () => undefined,
        (error) => error.message,
      );
      worker.isBusy = false;
      if (failure?.includes('was killed') && !wasKilled) throw new Error(`The ${stage} crashed or hung.`);
      return failure;
    },
    async stop() {
      await lambda.stop();
      aws.stop();
      database.stop();
    },
  };

  const aws = await startAwsProxy(rig.emulator.endpoint, (call) =>
    rig.run.delivery.waitFor(meddleWithCall(rig.run, worker, call)),
  );
  const database = await startDatabaseProxy(databaseFaults(rig, worker));
  const { timeoutMs, timeScale } = TIMING[stage];
  const lambda = new LocalFunction({
    code: rig.code,
    handler: `${stage}.handler`,
    timeoutMs,
    graceMs: HANG_MS,
    environment: {
      ...awsEnvironment(aws.endpoint),
      ...settingsFor(rig.address, rig.server.urlThrough(database.port), BATCH_SIZE),
      SOURCE_SECRET_ARN: 'secret',
      TIME_SCALE: String(timeScale),
    },
    onLog: (line) => rig.run.log.add(line),
  });
  return worker;
}
