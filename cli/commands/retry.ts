import { urlOf } from '../../lib/aws/s3-source.ts';
import { UsageError } from '../../lib/errors.ts';
import { plural } from '../../lib/text.ts';
import { EXIT, type Session } from '../session.ts';
import { type FollowOptions, followRequests, openStack } from '../stack.ts';

interface Options extends FollowOptions {
  force?: boolean;
  recreate?: boolean;
}

export async function run(session: Session, options: Options, object?: string): Promise<number> {
  const { terminal } = session;
  if (object === undefined && (options.wait || options.force || options.recreate))
    throw new UsageError('--wait, --force and --recreate need the key of an object to retry.');
  const stack = await openStack(options, session);
  if (object === undefined) {
    const moved = await stack.redrive();
    if (terminal.json) terminal.printJson(moved);
    else
      for (const [queue, count] of Object.entries(moved))
        terminal.print(`${plural(count, 'dead letter')} sent back to the ${queue} queue`);
    return EXIT.done;
  }

  const { uploadBucket: bucket, uploadPrefix } = stack.address;
  const given = object.replace(urlOf({ bucket, key: '' }), '');
  if (given.startsWith('s3://'))
    throw new UsageError(`${object} is not in the upload bucket, ${bucket}. Upload it there.`);
  const key = given.startsWith(uploadPrefix) ? given : uploadPrefix + given;
  const request = await stack.retryObject(key, options.force === true, options.recreate);
  terminal.note(`Asked for ${urlOf({ bucket, key })} to be loaded again`);
  return followRequests(session, stack, [{ object: urlOf({ bucket, key }), request }], options);
}
