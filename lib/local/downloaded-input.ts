// Downloads as the input of a load. An archive is not read from front to back, so each is kept in a temporary file.
import type { Download } from '../pull/download.ts';
import { pullFiles } from '../pull/pull-files.ts';
import type { Delivery } from '../pull/receiver.ts';
import { type FileSource, spool } from '../source/file.ts';
import type { Chunks } from '../source/source.ts';
import { type Input, joinInputs } from './several-files.ts';

export interface DownloadProgress {
  file: string;
  bytes: number;
  /** Undefined if the server does not say. */
  size: number | undefined;
  isDone: boolean;
}

export interface DownloadOptions {
  signal?: AbortSignal | undefined;
  onDownload?: ((progress: DownloadProgress) => void) | undefined;
  /** Called for what does not stop a pull: a retry, or a delivery that is not complete. */
  onWarning?: ((warning: string) => void) | undefined;
}

export function saveDownload({ name, size, chunks }: Download, options: DownloadOptions): Promise<FileSource> {
  async function* counted(): Chunks {
    let bytes = 0;
    try {
      for await (const chunk of chunks) {
        bytes += chunk.length;
        options.onDownload?.({ file: name, bytes, size, isDone: false });
        yield chunk;
      }
    } finally {
      options.onDownload?.({ file: name, bytes, size, isDone: true });
    }
  }
  // A delivery may have many parts, so none stays in memory.
  return spool(name, counted(), options.signal, 0);
}

export function inputOfDelivery({ files }: Delivery<FileSource>): Input {
  return joinInputs(files.map(({ pulled, path, saved }) => ({ ...saved, location: pulled.address, path })));
}

export function retryWarning(reason: string): string {
  return `${reason} Trying again.`;
}

/** One file, with no memory of earlier ones. Its address may hold what a source's `url` may. */
export async function openUrl(url: string, options: DownloadOptions): Promise<Input> {
  const inputs: Input[] = [];
  await pullFiles<FileSource>(
    { name: '', source: { url }, modes: [], records: '' },
    [],
    {
      save: (download) => saveDownload(download, options),
      drop: (saved) => saved.close(),
      update: async () => {},
      deliver: async (delivery) => inputs.push(inputOfDelivery(delivery)) > 0,
    },
    { variables: process.env, signal: options.signal, onRetry: (reason) => options.onWarning?.(retryWarning(reason)) },
  );
  return inputs[0];
}
