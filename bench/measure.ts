export function median(values: number[]): number {
  return percentile(values, 50);
}

export function percentile(values: number[], percent: number): number {
  return values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor((values.length * percent) / 100))];
}

export async function timed(work: () => Promise<unknown> | unknown): Promise<number> {
  const started = performance.now();
  await work();
  return (performance.now() - started) / 1000;
}

/** Runs each contender in turn, round after round, so that a noisy minute hurts them alike. Returns their medians. */
export async function inTurns<Results extends Record<keyof Results, object>>(
  runs: number,
  contenders: { [Name in keyof Results]: () => Promise<Results[Name]> },
): Promise<Results> {
  const names = Object.keys(contenders) as (keyof Results)[];
  const results = names.map((): object[] => []);
  for (let run = 0; run < runs; run++) {
    for (const [index, name] of names.entries()) results[index].push(await contenders[name]());
  }
  return Object.fromEntries(names.map((name, index) => [name, medians(results[index])])) as Results;
}

/** `inTurns`, for work whose only figure is its seconds. */
export async function race<K extends string>(
  runs: number,
  contenders: Record<K, () => Promise<unknown> | unknown>,
): Promise<Record<K, number>> {
  const timers = mapValues(contenders, (work) => async () => ({ seconds: await timed(work) }));
  return mapValues(await inTurns<Record<K, { seconds: number }>>(runs, timers), ({ seconds }) => seconds);
}

export function mapValues<K extends string, A, B>(record: Record<K, A>, change: (value: A) => B): Record<K, B> {
  return Object.fromEntries(Object.entries<A>(record).map(([key, value]) => [key, change(value)])) as Record<K, B>;
}

/** No time is reported for work that gave the wrong result. */
export function mustEqual(what: string, found: unknown, expected: unknown): void {
  if (String(found) !== String(expected)) throw new Error(`${what} is ${found}, and should be ${expected}.`);
}

/** The median of each figure by itself. */
function medians<T extends object>(results: T[]): T {
  const keys = Object.keys(results[0]) as (keyof T)[];
  return Object.fromEntries(keys.map((key) => [key, median(results.map((result) => Number(result[key])))])) as T;
}
