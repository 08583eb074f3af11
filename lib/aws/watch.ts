// The watchdog's work: to notice what has not happened. It reads only the work bucket, so the database can sleep.
import { isUnfinished } from '../report.ts';
import { sendMessage } from './messages.ts';
import type { Services } from './services.ts';

const ABANDON_AFTER_HOURS = 24;

export async function watchLoads(services: Services): Promise<void> {
  const { work, timeScale } = services;
  const oldest = { loading: 0, waiting: 0 };
  for (const { id } of await work.list('pending')) {
    const [loadStart, report] = await Promise.all([work.get('loads', id), work.get('reports', id)]);
    if (!loadStart || (report && !isUnfinished(report))) {
      await work.delete('pending', id);
      continue;
    }
    const { load, startedAt } = loadStart;
    const state = report ? 'waiting' : 'loading';
    const seconds = (Date.now() - Date.parse(startedAt)) / 1000 / timeScale;
    oldest[state] = Math.max(oldest[state], seconds);
    services.log('info', 'Unfinished load', {
      loadId: id,
      feed: load.feed,
      file: load.file,
      state,
      seconds,
      reason: report?.reason,
    });
    if (state === 'waiting' || seconds < ABANDON_AFTER_HOURS * 3600) continue;
    const reason = `It did not finish in ${ABANDON_AFTER_HOURS} hours. Fix the cause, then run \`xmlsluice retry\` with the file's key.`;
    await sendMessage(services.sqs, services.queueUrl('publish'), { type: 'abandon', load, state: 'failed', reason });
  }
  services.emit('OldestLoadSeconds', oldest.loading);
  services.emit('OldestWaitingSeconds', oldest.waiting);
}
