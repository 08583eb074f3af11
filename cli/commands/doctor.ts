import { withConnection } from '../../lib/db/connect.ts';
import { examineDatabase } from '../../lib/db/diagnose.ts';
import { chooseFeed } from '../../lib/feed/choose.ts';
import type { Finding } from '../../lib/finding.ts';
import { withDatabaseUrl } from '../../lib/local/database-url.ts';
import { printable } from '../../lib/text.ts';
import { chosenUrl, type DatabaseOptions } from '../database-options.ts';
import { EXIT, type Session } from '../session.ts';
import { openStack, type StackOptions, waitingFor, wantsStack } from '../stack.ts';

type Options = DatabaseOptions & StackOptions & { feed?: string };

const WAIT_SECONDS = 300;

export async function run(session: Session, options: Options): Promise<number> {
  const { terminal } = session;
  const findings: Finding[] = [];
  async function show(steps: AsyncIterable<Finding>): Promise<void> {
    for await (const found of steps) {
      findings.push(found);
      if (terminal.json || (terminal.quiet && found.ok)) continue;
      terminal.print(
        printable(`${found.ok ? 'ok    ' : 'FAILED'}  ${found.step}: ${found.detail}`),
        found.ok ? 'green' : 'red',
      );
    }
  }

  if (wantsStack(options, session)) {
    const { address, s3, sqs } = await openStack(options, session);
    const { examineStack } = await import('../../lib/aws/examine-stack.ts');
    await show(examineStack(address, s3, sqs, waitingFor({ timeout: options.timeout ?? WAIT_SECONDS }, session)));
  } else {
    const feed = options.feed === undefined ? undefined : chooseFeed('', options.feed);
    await withDatabaseUrl(chosenUrl(options, session), (url) =>
      withConnection(url, 'command', (sql) => show(examineDatabase(sql, feed))),
    );
  }
  if (terminal.json) terminal.printJson(findings);
  return findings.every(({ ok }) => ok) ? EXIT.done : EXIT.failed;
}
