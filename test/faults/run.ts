import { PutObjectCommand } from '@aws-sdk/client-s3';
import { Random } from '../../demo/random.ts';
import { Delivery } from './delivery.ts';
import { editByHand } from './edits.ts';
import { judge, RIGHT_ROWS } from './judge.ts';
import { Log } from './log.ts';
import { attendToDeadLetters, attendToHolds } from './operator.ts';
import { Plan } from './plan.ts';
import { pullWave } from './pulling.ts';
import { randomFile } from './random-file.ts';
import { Reader } from './reader.ts';
import { rollBackAndJudge } from './rollback.ts';
import { slowDown } from './slow-statements.ts';

const MODES = ['replace', 'replace', 'append', 'merge', 'merge'];
/** Each flaw of a file, and the fault that plans it. */
const FLAWS = {
  truncated: 'file truncated',
  'too many rejects': 'file with too many rejects',
  'too slow': 'statement too slow for the publisher',
};

/**
 * One seed's story: a full file and one or two more go through a rig, and meet the seed's faults. Some stories go on
 * with a rollback and another full file.
 */
export class Run {
  /** In the order of their uploads. */
  files = [];
  /** What the operator has done about each held load, by its id. */
  holds = new Map();
  /** The files and rollbacks that have taken effect, for as long as they alone decide the history. */
  followed = [];
  log = new Log();
  #uploads = Promise.resolve();

  constructor(rig, seed) {
    this.rig = rig;
    this.random = new Random(seed);
    this.plan = new Plan(this.random, seed);
    // Only the staging of a sync can be lost, so such a story must have one.
    this.needsSync = this.plan.isArmed('PostgreSQL crashed during staging');
    this.feed = this.random.pick(['serial', 'timed']) + (!this.needsSync && this.random.chance(25) ? 'swap' : '');
    this.hasSerials = this.feed.startsWith('serial');
    this.swaps = this.feed.endsWith('swap');
    if (this.plan.isArmed('file fails a check') || this.random.chance(15)) this.feed += 'checked';
    // Draws that depend on timing have their own generator, so that they do not change the files.
    this.chance = new Random(~seed);
    this.delivery = new Delivery(rig, this.plan, this.chance);
  }

  /** Returns how it ended, or throws if a guarantee was broken. */
  async play() {
    const { rig, random, plan, feed } = this;
    const files = [];
    for (const mode of [
      'replace',
      this.needsSync ? 'replace' : random.pick(MODES),
      ...(random.chance(60) ? [random.pick(['replace', ...MODES])] : []),
    ]) {
      const flaw = Object.keys(FLAWS).find((name) => !plan.isPulled && plan.strikes(FLAWS[name]));
      const looksWrong = !plan.isPulled && plan.strikes('file fails a check');
      files.push(await randomFile(random, { feed, mode, serial: files.length + 1, flaw, looksWrong }));
    }
    const waves = random.pick([
      files.map((file) => [file]),
      [files.slice(0, 1), files.slice(1)],
      ...(this.needsSync ? [] : [[files]]),
    ]);
    // Serials put right whatever order the files come in.
    if (this.hasSerials && random.chance(30)) waves.at(-1).reverse();
    // However a slow file ends, the next good one must load.
    const slow = files.filter(({ flaw }) => flaw === 'too slow');
    const afterRollback =
      (random.chance(35) || slow.length > 0) && (await randomFile(random, { feed, mode: 'replace', serial: 9 }));

    await rig.clear();
    await slowDown(rig, slow);
    rig.run = this;
    const { outcome, steps } = await this.#playWaves(waves, []);
    if (!afterRollback) return outcome;
    const records = await rollBackAndJudge(this, steps);
    this.files = [];
    const second = await this.#playWaves([[afterRollback]], [{ isBase: true, mode: 'replace', records }]);
    return outcome === RIGHT_ROWS ? second.outcome : outcome;
  }

  /** `base` stands for what is live already. */
  async #playWaves(waves, base) {
    const { plan } = this;
    this.reader = new Reader(this.rig.server, this.feed);
    try {
      for (const wave of waves) {
        await this.reader.look();
        if (this.reader.hasSeenRows && plan.strikes('edit by hand between files')) await editByHand(this);
        if (plan.isPulled) await pullWave(this, wave);
        else for (const file of wave) await this.#upload(file, plan.strikes('file sent twice') ? 2 : 1);
        await this.delivery.settle();
        await attendToDeadLetters(this);
        await attendToHolds(this);
      }
    } finally {
      await this.reader.stop();
    }
    return judge(this, base);
  }

  async overwrite(key) {
    const old = this.files.findLast((file) => file.key === key);
    const replacement = await randomFile(this.chance, { ...old, flaw: old.flaw === 'too slow' ? old.flaw : undefined });
    old.isOverwritten = true;
    await this.#upload(replacement, 1);
  }

  /** Runs the watchdog, and whatever it sends. A refused send is tried again, as on its next schedule. */
  async watch() {
    const watchdog = this.rig.workers.find(({ stage }) => stage === 'watchdog');
    const ages = await this.log.ages(async () => {
      for (let tries = 0; tries < 5 && (await watchdog.invoke({})) !== undefined; tries++);
    });
    await this.delivery.settle();
    return ages;
  }

  /** One at a time, so that the order of `files` is that of the events' times. */
  #upload(file, copies) {
    const { emulator, address } = this.rig;
    this.#uploads = this.#uploads.then(async () => {
      this.files.push(file);
      for (let copy = 0; copy < copies; copy++) {
        const announced = new Promise((resolve) => emulator.onCreated(address.uploadBucket, resolve));
        await emulator.s3.send(new PutObjectCommand({ Bucket: address.uploadBucket, Key: file.key, Body: file.body }));
        const event = await announced;
        while (Date.now() <= Date.parse(event.Records[0].eventTime)) await new Promise(setImmediate);
        this.delivery.addEvent(event);
      }
    });
    return this.#uploads;
  }
}
