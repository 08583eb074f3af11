import { LoadError } from '../errors.ts';
import { formatSize } from '../size.ts';
import { describeInvalidByte } from '../source/invalid-bytes.ts';
import { quote } from '../text.ts';
import { FORBIDDEN_CHARACTER, isXmlCharacter, QUALIFIED_NAME } from './bytes.ts';
import { type AttributeRule, type Declarations, PREDEFINED_ENTITIES } from './doctype.ts';

const NAME = QUALIFIED_NAME;
const LITERAL = `(?:"[^"]*"|'[^']*')`;
const EXTERNAL_ID = `(?:SYSTEM\\s+${LITERAL}|PUBLIC\\s+${LITERAL}\\s+${LITERAL})`;

const DOCTYPE = new RegExp(`^<!DOCTYPE\\s+${NAME}(?:\\s+${EXTERNAL_ID})?\\s*(?:\\[(.*)\\]\\s*)?>$`, 'su');
const TOKEN = new RegExp(
  `\\s+|<!--.*?-->|<\\?.*?\\?>|%(?<parameter>${NAME});|<!\\[(?<section>[^[]*)\\[|(?<sectionEnd>\\]\\]>)` +
    `|<!(?<keyword>ENTITY|ATTLIST|ELEMENT|NOTATION)(?<body>[^"'>]*(?:${LITERAL}[^"'>]*)*)>`,
  'suy',
);
const ENTITY = new RegExp(
  `^\\s+(%\\s+)?(${NAME})\\s+(?:(${LITERAL})|${EXTERNAL_ID}(?:\\s+NDATA\\s+${NAME})?)\\s*$`,
  'u',
);
const ATTRIBUTE_LIST = new RegExp(`^\\s+(${NAME})(.*?)$`, 'su');
const ATTRIBUTE_TYPE = 'CDATA|ID|IDREFS?|ENTITY|ENTITIES|NMTOKENS?|(?:NOTATION\\s+)?\\([^)]*\\)';
const ATTRIBUTE = new RegExp(
  `\\s+(${NAME})\\s+(${ATTRIBUTE_TYPE})\\s+(?:#REQUIRED|#IMPLIED|(?:#FIXED\\s+)?(${LITERAL}))`,
  'guy',
);
const PARAMETER_OUTSIDE_LITERALS = new RegExp(`${LITERAL}|%(${NAME});`, 'gu');
const REFERENCE_IN_VALUE = new RegExp(`%(${NAME});|&#(x[0-9a-fA-F]+|[0-9]+);`, 'gu');
const STRAY_AMPERSAND = new RegExp(`&(?!(?:${NAME}|#x[0-9a-fA-F]+|#[0-9]+);)`, 'u');
const MAX_PARAMETER_DEPTH = 40;

/**
 * Reads a document's DOCTYPE, then the feed's `dtd`, which replaces the external DTD. Either may be missing. Only
 * entities and attribute rules are kept. Files and URLs named in the text are never opened.
 */
export function readDeclarations(
  doctype: string | undefined,
  external: string | undefined,
  limit: number,
  warn: (warning: string) => void = () => {},
): Declarations {
  let reader = new DtdReader(limit, warn);
  try {
    if (doctype !== undefined) reader.readText(subsetOf(doctype));
  } catch (error) {
    if (!(error instanceof DtdError) || mayGiveValues(doctype ?? '')) throw error;
    warn(`Passed over the DOCTYPE, which is not well-formed at ${error.place}. It declares no entity and no default.`);
    reader = new DtdReader(limit, warn);
  }
  reader.readText(external ?? '');
  return {
    entities: [...reader.entities],
    attributes: [...reader.attributes.values()].filter((rule) => rule.tokenized || rule.default !== null),
  };
}

/** Writes declarations back as a DOCTYPE, or as nothing if there are none. */
export function writeDoctype(root: string, { entities, attributes }: Declarations): string {
  const escaped = (text: string): string => text.replace(/["%&\r]/g, (character) => `&#${character.charCodeAt(0)};`);
  const lines = [
    ...entities.flatMap(([name, text]) => (text === null ? [] : [`<!ENTITY ${name} "${escaped(text)}">`])),
    ...attributes.map((rule) => {
      const value = rule.default === null ? '#IMPLIED' : `"${rule.default.replaceAll('"', '&quot;')}"`;
      return `<!ATTLIST ${rule.element} ${rule.name} ${rule.tokenized ? 'NMTOKENS' : 'CDATA'} ${value}>`;
    }),
  ];
  return lines.length > 0 ? `<!DOCTYPE ${root} [\n${lines.join('\n')}\n]>\n` : '';
}

function subsetOf(doctype: string): string {
  const match = DOCTYPE.exec(doctype);
  if (!match) throw unreadable(doctype);
  return match[1] ?? '';
}

/** Errs on the side of yes. A tag in it would mean that its end was not found. */
function mayGiveValues(doctype: string): boolean {
  const declarations = doctype.replace(/<!--[^<]*?-->|<!NOTATION[^<]*/g, '');
  return /ENTITY\s+\S+\s+(?:["']|SYSTEM|PUBLIC)|<!\s*ENTITY|ATTLIST.*["']|#FIXED|<[\p{L}_]/isu.test(declarations);
}

class DtdError extends LoadError {
  constructor(readonly place: string) {
    super(`The DTD is not well-formed at ${place}. Fix it there.`);
  }
}

function unreadable(text: string): LoadError {
  const invalidByte = describeInvalidByte(text.slice(0, 30));
  return invalidByte ? new LoadError(invalidByte) : new DtdError(quote(text.trim()));
}

/** In each map, the first declaration of a name wins. */
class DtdReader {
  readonly entities = new Map<string, string | null>();
  readonly attributes = new Map<string, AttributeRule>();
  private readonly parameters = new Map<string, string | null>();
  private expanded = 0;

  constructor(
    private readonly limit: number,
    private readonly warn: (warning: string) => void,
  ) {}

  readText(text: string): void {
    const forbidden = text.search(FORBIDDEN_CHARACTER);
    if (forbidden >= 0) throw unreadable(text.slice(Math.max(0, forbidden - 20)));
    this.read(text.replace(/\r\n?/g, '\n'));
  }

  private read(text: string, depth = 0): void {
    let openSections = 0;
    for (let at = 0; at < text.length; ) {
      TOKEN.lastIndex = at;
      const token = TOKEN.exec(text);
      if (!token?.groups) throw unreadable(text.slice(at));
      at += token[0].length;
      const { parameter, section, sectionEnd, keyword, body } = token.groups;
      if (parameter) this.read(this.parameter(parameter, depth), depth + 1);
      else if (keyword === 'ENTITY') this.declareEntity(this.substitute(body));
      else if (keyword === 'ATTLIST') this.declareAttributes(this.substitute(body));
      // One that lacks its end has swallowed the next declaration.
      else if (keyword && body.includes('<')) throw unreadable(token[0]);
      else if (section !== undefined) {
        const condition = this.substitute(section).trim();
        if (condition === 'IGNORE') at = endOfIgnoredSection(text, at);
        else if (condition === 'INCLUDE') openSections++;
        else throw unreadable(token[0]);
      } else if (sectionEnd && --openSections < 0) throw unreadable(text.slice(token.index));
    }
  }

  /** The text of a parameter entity. An external one is empty, since the feed's `dtd` replaces it. */
  private parameter(name: string, depth: number): string {
    const text = this.parameters.get(name) ?? '';
    if (!this.parameters.has(name)) this.warn(`The DTD uses %${name}; without declaring it, so it was read as empty.`);
    this.expanded += text.length + 1;
    if (this.expanded > this.limit || depth > MAX_PARAMETER_DEPTH) {
      const limit = formatSize(this.limit);
      throw new LoadError(
        `The DTD's parameter entities loop, or expand past ${limit}. See \`limits.entityExpansion\`.`,
      );
    }
    return text;
  }

  private substitute(body: string, depth = 0): string {
    return body.replace(PARAMETER_OUTSIDE_LITERALS, (whole: string, name?: string) =>
      name ? ` ${this.substitute(this.parameter(name, depth), depth + 1)} ` : whole,
    );
  }

  private declareEntity(body: string): void {
    const match = ENTITY.exec(body);
    if (!match || STRAY_AMPERSAND.test(match[3] ?? '')) throw unreadable(`<!ENTITY${body}>`);
    const [, isParameter, name, literal] = match;
    const declared = isParameter ? this.parameters : this.entities;
    if (declared.has(name) || (!isParameter && PREDEFINED_ENTITIES.has(name))) return;
    const text = literal?.slice(1, -1).replace(REFERENCE_IN_VALUE, (_: string, parameter?: string, digits?: string) => {
      // Read as empty, it would change the value. Often it is not meant as a reference at all, as in caf%C3%A9;x.
      if (parameter && typeof this.parameters.get(parameter) !== 'string' && !isParameter)
        throw unreadable(`<!ENTITY${body}>`);
      if (parameter) return this.parameter(parameter, 0);
      const code = Number(`0${digits}`);
      if (!isXmlCharacter(code)) throw unreadable(`<!ENTITY${body}>`);
      return String.fromCodePoint(code);
    });
    declared.set(name, text ?? null);
  }

  private declareAttributes(body: string): void {
    const [, element, list] = ATTRIBUTE_LIST.exec(body) ?? [];
    if (!element || list.replace(ATTRIBUTE, '').trim() !== '') {
      throw unreadable(`<!ATTLIST${body}>`);
    }
    for (const [, name, type, literal] of list.matchAll(ATTRIBUTE)) {
      const key = `${element} ${name}`;
      const rule = { element, name, tokenized: type !== 'CDATA', default: literal?.slice(1, -1) ?? null };
      if (!this.attributes.has(key)) this.attributes.set(key, rule);
    }
  }
}

function endOfIgnoredSection(text: string, start: number): number {
  let depth = 1;
  for (const match of text.slice(start).matchAll(/<!\[|\]\]>/g)) {
    depth += match[0] === '<![' ? 1 : -1;
    if (depth === 0) return start + match.index + 3;
  }
  throw unreadable(text.slice(start));
}
