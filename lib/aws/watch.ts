// The watchdog's work: to notice what has not happened. It reads only the buckets, so the database can sleep.
import { HELD_DAYS, HELD_TOO_LONG, isUnfinished } from '../report.ts';
import { sendMessage } from './messages.ts';
import type { Services } from './services.ts';
import { watchStrays } from './uploaded-parts.ts';

const ABANDON_AFTER_HOURS = 24;
/** By then the last request to end a load has been dealt with, or is a dead letter. */
const ASK_AGAIN_MS = 14 * 3_600_000;

/** How long a load may stay in each state, and what it is told afterwards. One that waits has no limit. */
const TIME_LIMITS = {
  loading: {
    hours: ABANDON_AFTER_HOURS,
    reason: `It did not finish in ${ABANDON_AFTER_HOURS} hours. Fix the cause, then run \`xmlsluice retry\` with the file's key.`,
  },
  held: { hours: HELD_DAYS * 24, reason: HELD_TOO_LONG },
};

export async function watchLoads(services: Services): Promise<void> {
  const { work, timeScale } = services;
  const ages: Record<'loading' | 'waiting' | 'held', number[]> = { loading: [], waiting: [], held: [] };
  for (const { id } of await work.list('pending')) {
    const [loadStart, report] = await Promise.all([work.get('loads', id), work.get('reports', id)]);
    if (!loadStart || (report && !isUnfinished(report))) {
      await work.delete('pending', id);
      continue;
    }
    const { load, startedAt } = loadStart;
    const state = !report ? 'loading' : report.state === 'held' ? 'held' : 'waiting';
    const seconds = (Date.now() - Date.parse(report?.heldAt ?? startedAt)) / 1000 / timeScale;
    ages[state].push(seconds);
    services.log('info', 'Unfinished load', {
      loadId: id,
      feed: load.feed,
      file: load.file,
      state,
      seconds,
      reason: report?.reason,
    });
    if (state === 'waiting' || seconds < TIME_LIMITS[state].hours * 3600) continue;
    const { abandonedAt = '' } = (await work.get('pending', id)) ?? {};
    if (Date.now() - Date.parse(abandonedAt) < ASK_AGAIN_MS * timeScale) continue;
    const { reason } = TIME_LIMITS[state];
    await sendMessage(services.sqs, services.queueUrl('publish'), { type: 'abandon', load, state: 'failed', reason });
    await work.put('pending', id, { abandonedAt: new Date().toISOString() });
  }
  services.emit('HeldLoads', ages.held.length);
  services.emit('OldestLoadSeconds', Math.max(0, ...ages.loading));
  services.emit('OldestWaitingSeconds', Math.max(0, ...ages.waiting));
}

/** For the feeds that have a source or parts. */
export async function watchArrivals(services: Services): Promise<void> {
  const { work, log, emit, timeScale } = services;
  const feeds = services.feeds.filter(({ source, parts }) => source || parts !== undefined);
  const ages: number[] = [];
  let failing = 0;
  for (const feed of feeds) {
    if (feed.parts !== undefined) ages.push(...(await watchStrays(services, feed)));
    const { failure, incomplete } = (feed.source && (await work.get('pulls', feed.name))) || {};
    if (failure !== undefined) {
      failing++;
      log('warn', 'The last pull failed', { feed: feed.name, reason: failure });
    }
    if (!incomplete) continue;
    // The supplier may have completed it since the puller last looked.
    ages.push(incomplete.seenAt - incomplete.since);
    log('warn', 'Incomplete delivery', { feed: feed.name, reason: incomplete.reason });
  }
  if (feeds.some(({ source }) => source)) emit('FailingPulls', failing);
  if (feeds.some(({ parts }) => parts !== undefined))
    emit('OldestDeliverySeconds', Math.max(0, ...ages) / 1000 / timeScale);
}
