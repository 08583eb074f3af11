import { isFullFile } from '../../feed/modes.ts';
import type { LoadRow } from '../ledger/loads.ts';
import type { PublishMethod } from './method.ts';
import { swap } from './swap.ts';
import { update } from './update.ts';

export function choosePublishMethod({ mode }: LoadRow): PublishMethod {
  return isFullFile(mode) ? swap : update;
}
