import { setTimeout as sleep } from 'node:timers/promises';
import { USER } from '../../lib/local/embedded/cluster.ts';
import { leaseEmbedded } from '../../lib/local/embedded/lease.ts';
import { withoutPasswords } from '../output/terminal.ts';
import { EXIT, type Session } from '../session.ts';

const HOUR_MS = 3_600_000;

export async function run({ terminal, signal }: Session): Promise<number> {
  const lease = await leaseEmbedded();
  try {
    const { port, passwordFile } = lease;
    const url = withoutPasswords(lease.url);
    if (terminal.json) terminal.printJson({ url, port, passwordFile });
    else terminal.print(url);
    terminal.note(
      `For a client that needs TCP: host 127.0.0.1, port ${port}, user and database ${USER}, password in ${passwordFile}.`,
    );
    terminal.note('The server stays up until Ctrl-C.');
    while (!signal.aborted) await sleep(HOUR_MS, undefined, { signal }).catch(() => {});
    return EXIT.done;
  } finally {
    await lease.release();
  }
}
