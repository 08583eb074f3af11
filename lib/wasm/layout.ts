// What the engine in `assembly/` and its callers must agree on. Both compilers read this file, so it holds only enums.

/** A node is the index of its fields in `Tree.nodes`. An element is followed by its attributes, then its children. */
export const enum Field {
  Shape,
  /** The id of its local name if the feed mentions that name, or else 0. */
  Name,
  /** The id of its namespace's URI, or 0 for none. */
  Namespace,
  Parent,
  /** The next element in document order, which is the first child if it comes before `After`. */
  Next,
  /** The first node past the element's descendants. */
  After,
  /** Offsets in `Tree.bytes`: of the tag or name, and of the content or value. */
  Start,
  ValueStart,
  ValueEnd,
  Form,
  /** The id of the namespace declarations that are in force. */
  Scope,
  Width,
}

export const enum Node {
  Document = 0,
  /** The `After` of an element whose end tag has not come. */
  StillOpen = 0x3fffffff,
}

/** What must be done to a node's bytes to get its value. */
export const enum Form {
  Literal,
  EscapedText,
  EscapedAttribute,
  /** The DTD supplies the value. */
  Defaulted,
  /** An element with xsi:nil="true". Its content is read as escaped text. */
  Nil,
}

/** The scanner's variables, which the caller also reads and writes. */
export const enum State {
  /** The first free node. */
  End,
  /** The innermost element that is still open, and how many are. */
  Open,
  Depth,
  MaxDepth,
  /** The DTD has rules for attributes. */
  HasAttributeRules,
  /** Some URI has two prefixes, so two attributes with different names may be the same attribute. */
  HasAliases,
  /** Whether records are scanned by prediction where they can be, and how many of their tags were not. */
  Predicts,
  Unpredicted,
  /** The shape of the element that the last tag ended, or 0 if it left one open. */
  Closed,
  /** Prediction stopped at markup that it could learn. */
  IsNew,
  Width,
}

export const enum ShapeFlag {
  Prefixed = 1,
  /** An `xmlns` attribute. */
  Declaration = 2,
  /** An attribute that may be xsi:nil. */
  MaybeNil = 4,
  /** The bits above the flags hold the id of the local name. */
  Bits = 3,
}

/** How the feed has used the nodes of a shape. The warning about unread paths is based on this. */
export const enum ReadState {
  Unread,
  /** A path selected the node but did not read its text, as `rows` and `count()` do. */
  Visited,
  /** The node was read with everything in it. */
  Read,
}

/** Why the scanner stopped. */
export const enum Fault {
  SectionEndInText,
  NoSpaceInTag,
  RepeatedAttribute,
  NoQuotes,
  NoClosingQuote,
  LessInAttribute,
  NoTagEnd,
  NoStartTag,
  WrongEndTag,
  DashesInComment,
  UnknownSection,
  UnclosedComment,
  UnclosedCdata,
  UnclosedInstruction,
  ForbiddenCharacter,
  UndeclaredPrefix,
  BadElementName,
  BadAttributeName,
  TooDeep,
  TooManyNames,
  TooManyNodes,
}

export const enum Limit {
  /** These bound a tree's memory, whatever a record contains. */
  Nodes = 4000000,
  Shapes = 200000,
}

/** What the engine may do with a column's value, without calling back. */
export const enum ColumnFlag {
  /** The text is the value. */
  PlainText = 1,
  /** The same text always gives the same field, and texts are likely to repeat. */
  Cached = 2,
  /** No match gives NULL, and that is allowed. */
  MayBeNull = 4,
}

/** How the engine turns a field back into text. Whatever it cannot do goes to its caller. */
export const enum Rendering {
  Text,
  Integer,
  Cached,
  ByCaller,
}

export const enum Result {
  /** The bytes end before the tag or element does. */
  Incomplete = -1,
  /** In place of a count of matches: the engine cannot evaluate the column's path. */
  NotEvaluated = -1,
  /** In place of a namespace's id: an element's name has no prefix in the path. */
  AnyNamespace = -1,
  /** In place of a namespace's id: the prefix is not declared. */
  Undeclared = -2,
  /** In place of a shape's flags: the bytes are not a name. */
  BadName = -1,
  /** In place of a count of rows: they have passed their limit. */
  TooManyRows = -1,
}

export const enum Byte {
  Tab = 0x09,
  LineFeed = 0x0a,
  Return = 0x0d,
  Space = 0x20,
  Bang = 0x21,
  Quote = 0x22,
  Hash = 0x23,
  Ampersand = 0x26,
  Apostrophe = 0x27,
  Plus = 0x2b,
  Comma = 0x2c,
  Minus = 0x2d,
  Dot = 0x2e,
  Slash = 0x2f,
  Zero = 0x30,
  Colon = 0x3a,
  Semicolon = 0x3b,
  Less = 0x3c,
  Equals = 0x3d,
  Greater = 0x3e,
  Question = 0x3f,
  OpenBracket = 0x5b,
  Backslash = 0x5c,
  CloseBracket = 0x5d,
  Underscore = 0x5f,
  LowerA = 0x61,
  LowerX = 0x78,
  /** The first byte of U+FFFE and U+FFFF, which XML forbids, and of many characters that it allows. */
  NonCharacterLead = 0xef,
}

/** Why the LZMA decoder stopped. */
export const enum Outcome {
  More,
  EndMark,
  Damaged,
}
