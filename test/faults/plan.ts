// Which faults a run is to meet. The seed fixes the plan and the files; the timing of processes stays real.

/** A statement that marks each kind of transaction. */
export const TRANSACTIONS = {
  begin: 'insert into xmlsluice.loads',
  batch: 'insert into xmlsluice.batches',
  seal: 'sealed_by = pg_current_xact_id',
  publish: 'insert into xmlsluice.tables',
  hold: "set state = 'held'",
  report: 'set reported =',
  sweep: 'drop table if exists',
  restart: 'restarts = restarts + 1',
};

/** A run that has one of these first gets its files by a pull. */
const OF_PULLS = {
  'download broken off': 2,
  'download stalled': 2,
  'download damaged': 2,
  'download refused': 2,
  'download is a login page': 2,
  'two pulls at once': 1,
  'puller killed before a write': 12,
  'puller killed after a write': 12,
  "answer to a puller's write lost": 12,
};

/** Each fault, and how many of its chances it may let pass before it strikes. */
const PLANNED = {
  'event repeated': 2,
  'event delayed': 2,
  'event dead-lettered': 2,
  'message repeated': 5,
  'message delayed': 6,
  'message dead-lettered': 6,
  'file sent twice': 2,
  'file truncated': 2,
  'file with too many rejects': 2,
  'file fails a check': 2,
  'send refused': 6,
  'send throttled': 6,
  'answer to a send lost': 6,
  'write to the work bucket refused': 8,
  'body broken off': 2,
  'body stalled': 2,
  'object overwritten during a read': 2,
  'splitter killed before a send': 6,
  'splitter killed after a send': 6,
  ...Object.fromEntries(
    Object.keys(TRANSACTIONS).flatMap((name) =>
      ['before', 'after'].map((when) => [
        `killed ${when} commit: ${name}`,
        { batch: 4, sweep: 1, restart: 1, hold: 1 }[name] ?? 2,
      ]),
    ),
  ),
  'killed at any statement': 250,
  'connection cut before a commit': 12,
  'connection cut after a commit': 12,
  'connection cut at any statement': 250,
  'PostgreSQL crashed and restarted': 250,
  'PostgreSQL crashed during staging': 2,
  'PostgreSQL crashed during a hold': 1,
  'Aurora crashed during staging': 2,
  'Aurora crashed during a hold': 1,
  'Aurora crashed at any statement': 250,
  'statement too slow for the publisher': 2,
  'publisher killed during a slow statement': 1,
  'edit by hand between files': 2,
  'edit by hand during a load': 4,
  'PostgreSQL slow to wake': 6,
  'long read of the live tables': 1,
  'old snapshot held': 2,
  ...OF_PULLS,
};

/** These follow from other faults, or from chance. */
const UNPLANNED = [
  'messages reordered',
  'two files of a feed at once',
  'dead letters redriven',
  'stalled object retried',
  'stalled load abandoned',
  'full file synced',
  'merge between two syncs',
  'unchanged records skipped',
  'load staged again',
  'sync rolled back',
  'swap rolled back',
  'version ended',
  'hold approved',
  'hold discarded',
  'hold expired',
  'hold ended by a later file',
  'update waited behind a hold',
];

const HEADLINES = Object.keys(PLANNED);
export const SEEDS_FOR_EACH_FAULT = HEADLINES.length;
export const FAULTS = [...HEADLINES, ...UNPLANNED];

const isAboutHolds = (kind) => /\bhold\b/.test(kind);

export class Plan {
  fired = [];
  #armed = [];

  /** Seeds take turns at the first fault, so that a few dozen in a row try them all. */
  constructor(random, seed) {
    const kinds = [HEADLINES[seed % HEADLINES.length], 'message repeated'];
    this.isPulled = kinds[0] in OF_PULLS;
    if (this.isPulled) kinds.push(random.pick(Object.keys(OF_PULLS)), random.pick(Object.keys(OF_PULLS)));
    for (let more = random.below(4); more > 0; more--) kinds.push(random.pick(HEADLINES));
    if (random.chance(15)) kinds.push('message dead-lettered');
    if (random.chance(25)) kinds.push(random.pick(['edit by hand between files', 'edit by hand during a load']));
    if (kinds.some((kind) => kind.endsWith('restart'))) kinds.push('PostgreSQL crashed during staging');
    if (kinds.includes('publisher killed during a slow statement')) kinds.push('statement too slow for the publisher');
    if (random.chance(25) || kinds.some(isAboutHolds)) kinds.push('file fails a check');
    this.#armed = kinds.map((kind) => ({ kind, chances: random.below(PLANNED[kind]) }));
  }

  /** Called at each chance for a fault. If it says yes, the caller must bring the fault about. */
  strikes(kind) {
    if (!(kind in PLANNED)) throw new Error(`There is no fault "${kind}".`);
    const ofKind = this.#armed.filter((fault) => fault.kind === kind);
    const [due] = ofKind.filter((fault) => fault.chances-- <= 0);
    if (!due) return false;
    this.#armed.splice(this.#armed.indexOf(due), 1);
    this.note(kind);
    return true;
  }

  isArmed(kind) {
    return this.#armed.some((fault) => fault.kind === kind);
  }

  note(kind) {
    this.fired.push(kind);
  }
}

/** A seed that plans this fault, or one that it can follow from. Each round gives another. */
export function headlineSeed(kind, round) {
  const ofStaging = kind === 'load staged again' ? 'PostgreSQL crashed during staging' : 'message dead-lettered';
  const cause = isAboutHolds(kind) ? 'file fails a check' : ofStaging;
  return round * SEEDS_FOR_EACH_FAULT + HEADLINES.indexOf(kind in PLANNED ? kind : cause);
}
