import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { bundleFunctions } from '../../cdk/bundle.ts';
import { FEEDS } from './feeds.ts';
import { FAULTS } from './plan.ts';
import { Rig } from './rig.ts';
import { Run } from './run.ts';

/** Plays seeds on several rigs at once, and keeps the score. */
export class Campaign {
  outcomes = {};
  /** For each fault, in how many runs it struck. */
  fired = Object.fromEntries(FAULTS.map((kind) => [kind, 0]));
  violations = [];
  #scratch = mkdtempSync(join(tmpdir(), 'xmlsluice-faults-'));
  #rigs = new Set();
  code = join(this.#scratch, 'code');

  constructor() {
    mkdirSync(this.code);
    bundleFunctions(['splitter', 'loader', 'publisher', 'watchdog', 'puller'], FEEDS, this.code);
  }

  get neverFired() {
    return FAULTS.filter((kind) => this.fired[kind] === 0);
  }

  /** `seeds` is an iterator, which the rigs share. */
  async play(seeds, rigs, onRun = () => {}) {
    const warm = [...this.#rigs];
    const playOn = async (rig) => {
      for (const seed of seeds) {
        rig ??= await this.#startRig();
        if (!(await this.#playOne(rig, seed))) {
          // Whatever the run left behind must not fail the next one.
          this.#rigs.delete(rig);
          await rig.stop();
          rig = undefined;
        }
        onRun(seed);
      }
    };
    const results = await Promise.allSettled(Array.from({ length: rigs }, (_, index) => playOn(warm[index])));
    for (const { status, reason } of results) if (status === 'rejected') throw reason;
  }

  async stop() {
    await Promise.all([...this.#rigs].map((rig) => rig.stop()));
    rmSync(this.#scratch, { recursive: true, force: true });
  }

  async #startRig() {
    const rig = new Rig(this.code, this.#scratch);
    this.#rigs.add(rig);
    await rig.start();
    return rig;
  }

  async #playOne(rig, seed) {
    const run = new Run(rig, seed);
    const outcome = await run.play().catch((error) => void this.violations.push(describe(seed, run, error)));
    if (outcome) this.outcomes[outcome] = (this.outcomes[outcome] ?? 0) + 1;
    for (const kind of new Set(run.plan.fired)) this.fired[kind]++;
    return outcome !== undefined;
  }
}

function describe(seed, { plan, loads = [], delivery, log }, error) {
  return [
    `Seed ${seed}: ${error.code === 'ERR_ASSERTION' ? error.message : error.stack}`,
    `faults: ${[...new Set(plan.fired)].join('; ')}`,
    ...loads.map(({ id, file, state, reason }) => `${id} ${file} ${state} ${reason ?? ''}`),
    ...new Set(delivery.failures),
    ...log.lines.filter((line) => !line.startsWith('{')),
  ].join('\n  ');
}
