// The messages for what the scanner refuses.
import { formatCount } from '../text.ts';
import { Fault, Limit, State } from '../wasm/layout.ts';
import { endOfName, isName } from './bytes.ts';
import type { Tree } from './tree.ts';
import { forbiddenCharacter, malformed, XmlError } from './xml-error.ts';

const PROBLEMS: Partial<Record<Fault, string>> = {
  [Fault.SectionEndInText]: '"]]>" in text',
  [Fault.NoSpaceInTag]: 'a tag needs a space or ">" here',
  [Fault.RepeatedAttribute]: 'a repeated attribute',
  [Fault.NoQuotes]: 'an attribute needs a value in quotes',
  [Fault.NoClosingQuote]: 'an attribute has no closing quote',
  [Fault.LessInAttribute]: '"<" in an attribute must be written &lt;',
  [Fault.NoTagEnd]: 'a tag has no ">"',
  [Fault.NoStartTag]: 'an end tag has no start tag',
  [Fault.DashesInComment]: '"--" in a comment',
  [Fault.UnknownSection]: '"<!" starts neither a comment nor CDATA',
  [Fault.UnclosedComment]: 'a section has no "--"',
  [Fault.UnclosedCdata]: 'a section has no "]]>"',
  [Fault.UnclosedInstruction]: 'a section has no "?>"',
};

/** `detail` is a character or a shape, for the faults that have one. `end` is the end of what was being scanned. */
export function errorFor(tree: Tree, fault: Fault, offset: number, detail: number, end: number): XmlError {
  switch (fault) {
    case Fault.WrongEndTag:
      return malformed(`expected </${tree.shapes.all[detail].name}>`, tree.bytes, offset, end);
    case Fault.ForbiddenCharacter:
      return forbiddenCharacter(detail, tree.bytes, offset);
    case Fault.UndeclaredPrefix: {
      const { name, prefix } = tree.shapes.all[detail];
      const remedy = 'If the supplier leaves it out, add the prefix to `namespaces` in the feed.';
      return new XmlError(
        `Not well-formed: the prefix of ${name} has no xmlns:${prefix} declaration. ${remedy}`,
        offset,
      );
    }
    case Fault.BadElementName:
    case Fault.BadAttributeName:
      return badName(tree, fault === Fault.BadAttributeName, offset, end);
    case Fault.TooDeep:
      return new XmlError(
        `Elements nest more than ${tree.state[State.MaxDepth]} deep. If that is meant, raise \`limits.depth\`.`,
        offset,
      );
    case Fault.TooManyNames:
      return tooMany(Limit.Shapes, 'distinct names', offset);
    case Fault.TooManyNodes:
      return tooMany(Limit.Nodes, 'elements and attributes', offset);
    default:
      return malformed(PROBLEMS[fault] as string, tree.bytes, offset, end);
  }
}

/** The scanner takes all up to the next space or mark as the name. If that starts well, what follows is to blame. */
function badName(tree: Tree, isAttribute: boolean, offset: number, end: number): XmlError {
  const { bytes } = tree;
  const start = isAttribute ? offset : offset + 1;
  const nameEnd = endOfName(bytes, start);
  if (!isName(bytes.toString('utf8', start, nameEnd)))
    return malformed('expected a name (a "<" in text must be written &lt;)', bytes, offset, end);
  return isAttribute
    ? errorFor(tree, Fault.NoQuotes, offset, 0, end)
    : errorFor(tree, Fault.NoSpaceInTag, nameEnd, 0, end);
}

function tooMany(max: number, things: string, offset: number): XmlError {
  return new XmlError(
    `More than ${formatCount(max)} ${things} in one record. Point \`records\` at something smaller.`,
    offset,
  );
}
