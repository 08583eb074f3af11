// The slow path: expands entities that contain markup and strips or replaces forbidden characters, for a second scan.
import { FORBIDDEN_CHARACTER, isXmlCharacter, QUALIFIED_NAME } from './bytes.ts';
import { type Doctype, LITERAL_SECTION, PREDEFINED_ENTITIES } from './doctype.ts';
import type { XmlError } from './xml-error.ts';

export type ForbiddenCharacters = 'reject' | 'strip' | 'replace';

const NUMERIC_REFERENCE = new RegExp(`${LITERAL_SECTION}|&#(x[0-9a-fA-F]+|[0-9]+);`, 'gs');
const TAG = `<[^<>"']*(?:(?:"[^<"]*"|'[^<']*')[^<>"']*)*>`;
const ENTITY_IN_CONTENT = new RegExp(`${LITERAL_SECTION}|${TAG}|&(${QUALIFIED_NAME});`, 'gsu');

export interface Rewritten {
  xml: Buffer;
  /** How many forbidden characters were stripped or replaced. */
  characters: number;
}

/** Returns undefined if rewriting cannot fix the error. */
export function rewrite(
  xml: Buffer,
  error: XmlError,
  policy: ForbiddenCharacters,
  doctype: Doctype,
): Rewritten | undefined {
  if (error.rewritable === undefined || (error.rewritable === 'forbidden character' && policy === 'reject'))
    return undefined;
  const text = xml.toString();
  const { rewritten, count } =
    error.rewritable === 'markup entity'
      ? { rewritten: expandMarkupEntities(text, doctype), count: 0 }
      : replaceForbiddenCharacters(text, policy);
  return rewritten === text ? undefined : { xml: Buffer.from(rewritten), characters: count };
}

function replaceForbiddenCharacters(xml: string, policy: ForbiddenCharacters): { rewritten: string; count: number } {
  let count = 0;
  const substitute = (): string => {
    count++;
    return policy === 'replace' ? '\ufffd' : '';
  };
  const rewritten = xml
    .replace(FORBIDDEN_CHARACTER, substitute)
    .replace(NUMERIC_REFERENCE, (whole: string, code?: string) =>
      code && !isXmlCharacter(Number(`0${code}`)) ? substitute() : whole,
    );
  return { rewritten, count };
}

/** Throws a RecordError for an entity that cannot be used, or past the limit. */
export function expandMarkupEntities(xml: string, doctype: Doctype): string {
  let expansion = 0;
  return xml.replace(ENTITY_IN_CONTENT, (whole: string, name?: string) => {
    if (!name || PREDEFINED_ENTITIES.has(name)) return whole;
    const entity = doctype.entity(name);
    expansion += entity.size;
    if (expansion > doctype.expansionLimit) throw doctype.tooLarge();
    return entity.hasMarkup ? entity.xml : whole;
  });
}
