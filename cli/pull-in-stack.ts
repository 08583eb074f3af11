import type { Answer } from '../lib/aws/work-bucket.ts';
import { UsageError } from '../lib/errors.ts';
import { printable, quote } from '../lib/text.ts';
import { EXIT, type Session } from './session.ts';
import { type FollowOptions, followRequests, openStack, waitingFor } from './stack.ts';

interface Options extends FollowOptions {
  dryRun?: boolean;
  force?: boolean;
  recreate?: boolean;
}

/** Runs a deployed puller now. `names` are those of deployed feeds, and none means all that have a source. */
export async function pullInStack(session: Session, names: string[], options: Options): Promise<number> {
  const { terminal } = session;
  if (options.force || options.recreate)
    throw new UsageError('A stack keeps what it has pulled. Give --force or --recreate to `xmlsluice retry KEY`.');
  const stack = await openStack(options, session);
  const deployed = stack.address.pull?.feeds ?? [];
  if (deployed.length === 0) throw new UsageError('No feed in the stack has a `source`. Add one, and deploy.');
  const unknown = names.find((name) => !deployed.includes(name));
  if (unknown !== undefined)
    throw new UsageError(`The stack pulls no feed named ${quote(unknown)}. Name one of these: ${deployed.join(', ')}.`);

  const waiting = waitingFor(options, session);
  const answers: (Answer & { feed: string })[] = [];
  for (const feed of new Set(names.length > 0 ? names : deployed)) {
    terminal.note(`Waiting for the pull of the feed ${feed}`);
    const answer = await stack.pull(feed, options.dryRun === true, waiting);
    const { handedOver = [], wouldPull = [], warnings = [], held = [], failure } = answer;
    for (const warning of warnings) terminal.warn(warning);
    for (const name of held)
      terminal.warn(`${printable(name)} was pulled, but is held. Run \`xmlsluice approve --stack\`, or discard it.`);
    for (const { object } of handedOver) terminal.note(printable(`Uploaded ${object}`));
    if (failure !== undefined) terminal.error(`Failed: ${failure}`);
    else if (handedOver.length + wouldPull.length === 0) terminal.note(`Nothing new for the feed ${feed}.`);
    answers.push({ ...answer, feed });
  }

  const exit = answers.some(({ failure, held }) => failure !== undefined || held?.length) ? EXIT.failed : EXIT.done;
  const requests = answers.flatMap(({ handedOver = [] }) => handedOver);
  if (requests.length > 0) return Math.max(exit, await followRequests(session, stack, requests, options));
  const files = answers.flatMap(({ feed, wouldPull = [] }) =>
    wouldPull.map((file) => ({ feed, ...file, size: file.size ?? null })),
  );
  if (terminal.json) terminal.printJson(files);
  else
    for (const { name, feed, mode, address } of files)
      terminal.print(printable(`Would get ${name} (feed ${feed}, ${mode}) from ${address}`));
  return exit;
}
