import { statfsSync } from 'node:fs';
import { resolve } from 'node:path';
import { isTransient } from '../db/server-errors.ts';
import { messageOf, SluiceError } from '../errors.ts';
import { MB } from '../size.ts';
import { EMBEDDED_FOLDER, leaseEmbedded } from './embedded/lease.ts';

/** PostgreSQL stops if it cannot make its next log file, which is 16 MB. */
const NEARLY_FULL_BYTES = 32 * MB;

/** Without a URL, it keeps the embedded server up for as long as the work takes. */
export async function withDatabaseUrl<T>(url: string | undefined, work: (url: string) => Promise<T>): Promise<T> {
  if (url !== undefined) return work(url);
  const lease = await leaseEmbedded();
  try {
    return await work(lease.url);
  } catch (error) {
    const { bavail, bsize } = statfsSync(EMBEDDED_FOLDER);
    if (!isTransient(error) || bavail * bsize > NEARLY_FULL_BYTES) throw error;
    throw new SluiceError(
      `The disk that holds ${resolve(EMBEDDED_FOLDER)} is full, and the embedded database has stopped (${messageOf(error)}). Free some space, or pass --db.`,
    );
  } finally {
    await lease.release();
  }
}
