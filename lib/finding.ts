import { messageOf } from './errors.ts';

/** The result of one of `doctor`'s steps. */
export interface Finding {
  step: string;
  ok: boolean;
  detail: string;
}

/** Runs a step, which returns what it found or throws what is wrong. */
export async function finding(step: string, run: () => Promise<string>): Promise<Finding> {
  try {
    return { step, ok: true, detail: await run() };
  } catch (error) {
    return { step, ok: false, detail: messageOf(error) };
  }
}
