import { setTimeout as sleep } from 'node:timers/promises';
import { editByHand } from './edits.ts';

const WAKING_MS = 300;
const LIKE_AURORA = { likeAurora: true };

/** The proxy's hooks for one function's connections. They bring about whatever fault is due in the rig's run. */
export function databaseFaults(rig, worker) {
  function interrupts(killing, cutting, cut) {
    const { plan } = rig.run;
    if (killing && plan.strikes(killing)) worker.kill();
    else if (plan.strikes(cutting)) cut();
    else return false;
    return true;
  }

  return {
    async admit() {
      const { run } = rig;
      // Like a paused Aurora, it keeps callers waiting. It also turns the first away.
      if (run.plan.strikes('PostgreSQL slow to wake')) {
        run.waking = sleep(WAKING_MS);
        return undefined;
      }
      await run.waking;
      return rig.server.port;
    },

    beforeStatement(cut) {
      const { plan, delivery } = rig.run;
      if (rig.server.port && plan.strikes('PostgreSQL crashed and restarted')) delivery.waitFor(rig.server.restart());
      if (rig.server.port && plan.strikes('Aurora crashed at any statement'))
        delivery.waitFor(rig.server.restart(LIKE_AURORA));
      return interrupts('killed at any statement', 'connection cut at any statement', cut);
    },

    async beforeCommit(cut, transaction) {
      const { plan, reader } = rig.run;
      if (reader.hasSeenRows) {
        if (transaction === 'seal' && plan.strikes('long read of the live tables')) await reader.holdLock();
        if (transaction === 'batch' && plan.strikes('old snapshot held')) await reader.holdSnapshot();
        const isLoading = transaction === 'batch' || transaction === 'seal';
        if (isLoading && rig.server.port && plan.strikes('edit by hand during a load')) await editByHand(rig.run);
      }
      return interrupts(transaction && `killed before commit: ${transaction}`, 'connection cut before a commit', cut);
    },

    async afterCommit(cut, transaction) {
      // Polling alone could miss a state that lasts only until the next commit.
      if (transaction === 'publish') await rig.run.reader.look();
      const { plan, reader, delivery } = rig.run;
      if (transaction === 'restart') plan.note('load staged again');
      const isStaging = transaction === 'batch' && reader.hasSeenRows && rig.server.port;
      if (isStaging && plan.strikes('PostgreSQL crashed during staging')) delivery.waitFor(rig.server.restart());
      else if (isStaging && plan.strikes('Aurora crashed during staging'))
        delivery.waitFor(rig.server.restart(LIKE_AURORA));
      return interrupts(transaction && `killed after commit: ${transaction}`, 'connection cut after a commit', cut);
    },
  };
}
