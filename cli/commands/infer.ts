import { type FileOptions, type InferFlags, inferFor, withInput } from '../file-options.ts';
import { EXIT, type Session } from '../session.ts';

export async function run(session: Session, options: FileOptions & InferFlags, path: string): Promise<number> {
  await session.terminal.writeData(
    await withInput(path, options, session, (input) => inferFor(input, options, session)),
  );
  return EXIT.done;
}
