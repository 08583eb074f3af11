import { Scanner } from '../../lib/xml/scanner.ts';
import { Tree } from '../../lib/xml/tree.ts';

const scanner = new Scanner(new Tree(), 256);

/** Indexes a document that has no DTD. The tree is reused by the next call. */
export function scan(xml) {
  const { input } = scanner.tree;
  input.length = 0;
  input.appendText(xml);
  scanner.restart(0, input.length);
  return scanner.tree;
}
