import { leaseEmbedded } from './embedded/lease.ts';

/** Without a URL, it keeps the embedded server up for as long as the work takes. */
export async function withDatabaseUrl<T>(url: string | undefined, work: (url: string) => Promise<T>): Promise<T> {
  if (url !== undefined) return work(url);
  const lease = await leaseEmbedded();
  try {
    return await work(lease.url);
  } finally {
    await lease.release();
  }
}
