import type { Session } from '../session.ts';
import type { VerdictFlags } from '../verdict.ts';
import { giveVerdict } from '../verdict.ts';

export function run(session: Session, options: VerdictFlags, reference?: string): Promise<number> {
  return giveVerdict('discard', session, options, reference);
}
