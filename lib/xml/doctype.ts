import sax from 'sax';
import { RecordError } from '../errors.ts';
import { formatSize } from '../size.ts';
import { isXmlCharacter, QUALIFIED_NAME } from './bytes.ts';

export interface AttributeRule {
  element: string;
  name: string;
  /** Any type but CDATA has its spaces collapsed. */
  tokenized: boolean;
  /** As written between its quotes. */
  default: string | null;
}

/** A DTD's entities and attribute rules, as plain data that is sent with each batch. */
export interface Declarations {
  /** Name and replacement text, which is null for an external entity. */
  entities: [string, string | null][];
  attributes: AttributeRule[];
}

export const NO_DECLARATIONS: Declarations = { entities: [], attributes: [] };

export interface Entity {
  /** The replacement text with other entities expanded, and character references still to be decoded. */
  xml: string;
  /** The length of that in UTF-8. */
  size: number;
  hasMarkup: boolean;
}

export const PREDEFINED_ENTITIES = new Set(['lt', 'gt', 'amp', 'quot', 'apos']);

/**
 * CDATA, comments and processing instructions, where "&" is plain text. An unclosed one matches to the end, to keep
 * searches linear.
 */
export const LITERAL_SECTION = '<!\\[CDATA\\[.*?(?:\\]\\]>|$)|<!--.*?(?:-->|$)|<\\?.*?(?:\\?>|$)';

const REFERENCE = new RegExp(`${LITERAL_SECTION}|&(?:(${QUALIFIED_NAME});|#(x[0-9a-fA-F]+|[0-9]+);)?`, 'gsu');
const MAX_ENTITY_DEPTH = 40;
const NO_RULES = new Map<string, AttributeRule>();

/** Looks up a DTD's attribute rules, and expands its entities within a size limit. */
export class Doctype {
  private readonly replacements: Map<string, string | null>;
  private readonly expanded = new Map<string, Entity | RecordError>();
  private readonly rules = new Map<string, Map<string, AttributeRule>>();
  private expandedBytes = 0;
  readonly hasAttributeRules: boolean;

  constructor(
    readonly declarations: Declarations,
    readonly expansionLimit: number,
  ) {
    this.replacements = new Map(declarations.entities);
    this.hasAttributeRules = declarations.attributes.length > 0;
    for (const rule of declarations.attributes)
      this.rules.set(rule.element, (this.rules.get(rule.element) ?? new Map()).set(rule.name, rule));
  }

  declares(entity: string): boolean {
    return this.replacements.has(entity);
  }

  /** By the attribute's name. */
  rulesFor(element: string): ReadonlyMap<string, AttributeRule> {
    return this.rules.get(element) ?? NO_RULES;
  }

  ruleFor(element: string, attribute: string): AttributeRule | undefined {
    return this.rules.get(element)?.get(attribute);
  }

  /** About how many bytes an attribute's default adds to a tag. */
  sizeOfDefault(value: string): number {
    return value.includes('&') ? this.expand('a default', value, []).size : value.length;
  }

  /** Throws a RecordError if the entity cannot be used. */
  entity(name: string, within: string[] = []): Entity {
    let entity = this.expanded.get(name);
    if (!entity) {
      const replacement = this.replacementOf(name, within);
      try {
        const what = `the text of the entity &${name};`;
        entity = this.expand(what, replacement, [...within, name]);
        if (entity.hasMarkup ? !isBalanced(entity.xml) : entity.xml.includes(']]>')) throw notWellFormed(what);
      } catch (error) {
        if (!(error instanceof RecordError)) throw error;
        entity = error;
      }
      this.remember(name, entity);
    }
    if (entity instanceof RecordError) throw entity;
    return entity;
  }

  /** Throws a RecordError unless each attribute default is a value that could have been written in a tag. */
  checkDefaults(): void {
    for (const { element, name, default: value } of this.declarations.attributes) {
      const what = `the default of ${name} on <${element}>`;
      if (value !== null && this.expand(what, value, []).hasMarkup) throw notWellFormed(what);
    }
  }

  tooLarge(): RecordError {
    const limit = formatSize(this.expansionLimit);
    return new RecordError(
      `The DTD's entities and defaults add more than ${limit}. If that is meant, raise \`limits.entityExpansion\`.`,
    );
  }

  private replacementOf(name: string, within: string[]): string {
    const replacement = this.replacements.get(name);
    const remedy = 'Declare it in a local file, and name that file as `dtd` in the feed. With no feed, pass --dtd.';
    if (replacement === undefined) throw new RecordError(`The entity &${name}; is not defined. ${remedy}`);
    if (replacement === null) throw new RecordError(`The entity &${name}; is external, and is never opened. ${remedy}`);
    if (within.includes(name) || within.length > MAX_ENTITY_DEPTH) {
      throw new RecordError(`The entity &${name}; contains itself, or nests too deeply. Fix the DTD.`);
    }
    return replacement;
  }

  private expand(what: string, replacement: string, within: string[]): Entity {
    let length = replacement.length;
    const xml = replacement.replace(REFERENCE, (whole: string, inner?: string, code?: string) => {
      if (whole === '&' || (code && !isXmlCharacter(Number(`0${code}`)))) throw notWellFormed(what);
      if (!inner || PREDEFINED_ENTITIES.has(inner)) return whole;
      const text = inlined(this.entity(inner, within));
      length += text.length - whole.length;
      if (length > this.expansionLimit) throw this.tooLarge();
      return text;
    });
    return { xml, size: Buffer.byteLength(xml), hasMarkup: xml.includes('<') };
  }

  /** Caches an expansion. The cache is bounded, since a small DTD can declare many entities just under the limit. */
  private remember(name: string, entity: Entity | RecordError): void {
    this.expandedBytes += entity instanceof RecordError ? 0 : entity.size;
    if (this.expandedBytes > 16 * this.expansionLimit) {
      this.expanded.clear();
      this.expandedBytes = 0;
    }
    this.expanded.set(name, entity);
  }
}

function notWellFormed(what: string): RecordError {
  return new RecordError(`Not well-formed: ${what}. Fix the DTD.`);
}

/**
 * The text to put in place of an entity reference. It is escaped, so that it cannot end an attribute value or form
 * "]]>".
 */
export function inlined({ xml, hasMarkup }: Entity): string {
  return hasMarkup ? xml : xml.replace(/["'>]|\]$/g, (character) => `&#${character.charCodeAt(0)};`);
}

/**
 * Whether every element that an entity opens is also closed in it. The scanner checks the rest where the entity is
 * used.
 */
function isBalanced(xml: string): boolean {
  const parser = sax.parser(true);
  let balanced = true;
  let rootsClosed = 0;
  let depth = 0;
  parser.onerror = () => {
    balanced = false;
    parser.resume();
  };
  parser.onopentag = () => void depth++;
  parser.onclosetag = () => {
    if (--depth === 0) rootsClosed++;
  };
  parser.write(`<entity>${xml}</entity>`).close();
  return balanced && rootsClosed === 1;
}
