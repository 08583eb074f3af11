import { basename } from 'node:path';
import { urlOf } from '../../lib/aws/s3-source.ts';
import { UsageError } from '../../lib/errors.ts';
import { openFile } from '../../lib/source/file.ts';
import type { Session } from '../session.ts';
import { type FollowOptions, followRequests, openStack } from '../stack.ts';

interface Options extends FollowOptions {
  key?: string;
  force?: boolean;
  recreate?: boolean;
}

export async function run(session: Session, options: Options, files: string[]): Promise<number> {
  if (options.key !== undefined && files.length > 1)
    throw new UsageError('--key stands for one file. Upload them one at a time.');
  if (options.recreate && files.length > 1)
    throw new UsageError('--recreate takes one file. Upload the others after it.');
  for (const file of files) await (await openFile(file)).close();
  const stack = await openStack(options, session);
  const { uploadBucket: bucket, uploadPrefix } = stack.address;
  const requests: { object: string; request: string }[] = [];
  for (const file of files) {
    const key = uploadPrefix + (options.key ?? basename(file));
    requests.push({
      object: urlOf({ bucket, key }),
      request: await stack.upload(file, key, options.force === true, options.recreate),
    });
    session.terminal.note(`Uploaded ${urlOf({ bucket, key })}`);
  }
  return followRequests(session, stack, requests, options);
}
