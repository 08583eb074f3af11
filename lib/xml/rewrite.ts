// The slow path: expands entities that contain markup, and makes the repairs that the feed allows, for a second scan.
import { decodeHTMLStrict } from 'entities/decode';
import { INVALID_BYTE_MARK } from '../source/invalid-bytes.ts';
import { FORBIDDEN_CHARACTER, isXmlCharacter, QUALIFIED_NAME, SURROGATE_REFERENCES } from './bytes.ts';
import { type Doctype, LITERAL_SECTION, PREDEFINED_ENTITIES } from './doctype.ts';
import type { XmlError } from './xml-error.ts';

export type ForbiddenCharacters = 'reject' | 'strip' | 'replace';

export const REPAIRS = ['ampersands', 'entities', 'bytes'] as const;
export type Repair = (typeof REPAIRS)[number];

export interface RepairPolicy {
  forbiddenCharacters: ForbiddenCharacters;
  repair: Repair[];
}

/** How many of each thing were repaired. `characters` are those that XML forbids. */
export type RepairCounts = Record<Repair | 'characters', number>;

export function noRepairs(): RepairCounts {
  return { characters: 0, ampersands: 0, entities: 0, bytes: 0 };
}

export function addRepairs(total: RepairCounts, more: RepairCounts): void {
  for (const kind of Object.keys(total) as (keyof RepairCounts)[]) total[kind] += more[kind];
}

const NUMBER = '#(x[0-9a-fA-F]+|[0-9]+)';
const NUMERIC_REFERENCE = new RegExp(`${LITERAL_SECTION}|${SURROGATE_REFERENCES}|&${NUMBER};`, 'gs');
const CHARACTER = new RegExp(`(${INVALID_BYTE_MARK})|${FORBIDDEN_CHARACTER.source}`, 'gu');
const AMPERSAND = new RegExp(`${LITERAL_SECTION}|&(?:(${QUALIFIED_NAME});|${NUMBER};)?`, 'gsu');
const TAG = `<[^<>"']*(?:(?:"[^<"]*"|'[^<']*')[^<>"']*)*>`;
const ENTITY_IN_CONTENT = new RegExp(`${LITERAL_SECTION}|${TAG}|&(${QUALIFIED_NAME});`, 'gsu');
const RETURN_IN_CONTENT = new RegExp(`${LITERAL_SECTION}|${TAG}|\r`, 'gs');

/** Adds what it repairs to `counts`. Returns undefined if rewriting cannot fix the error. */
export function rewrite(
  xml: Buffer,
  { rewritable }: XmlError,
  policy: RepairPolicy,
  doctype: Doctype,
  counts: RepairCounts,
): Buffer | undefined {
  if (rewritable === undefined) return undefined;
  const text = xml.toString();
  let rewritten: string;
  if (rewritable === 'markup entity') rewritten = expandMarkupEntities(text, doctype);
  else if (rewritable === 'reference') rewritten = repairReferences(text, policy.repair, doctype, counts);
  else rewritten = replaceForbiddenCharacters(text, policy.forbiddenCharacters, counts);
  return rewritten === text ? undefined : Buffer.from(rewritten);
}

function replaceForbiddenCharacters(xml: string, policy: ForbiddenCharacters, counts: RepairCounts): string {
  if (policy === 'reject') return xml;
  const substitute = (): string => {
    counts.characters++;
    return policy === 'replace' ? '\ufffd' : '';
  };
  return xml
    .replace(CHARACTER, (whole: string, mark?: string) => (mark ? whole : substitute()))
    .replace(NUMERIC_REFERENCE, (whole: string, code?: string) =>
      code && !isXmlCharacter(Number(`0${code}`)) ? substitute() : whole,
    );
}

/** The text of one of HTML's named entities, or undefined for any other name. */
export function htmlEntity(name: string): string | undefined {
  const text = decodeHTMLStrict(`&${name};`);
  return text === `&${name};` ? undefined : text;
}

function repairReferences(xml: string, repair: Repair[], doctype: Doctype, counts: RepairCounts): string {
  return xml.replace(AMPERSAND, (whole: string, name?: string) => {
    if (whole === '&' && repair.includes('ampersands')) {
      counts.ampersands++;
      return '&amp;';
    }
    const isUnknown = name !== undefined && !PREDEFINED_ENTITIES.has(name) && !doctype.declares(name);
    const text = isUnknown && repair.includes('entities') ? htmlEntity(name) : undefined;
    if (text === undefined) return whole;
    counts.entities++;
    return [...text].map((character) => `&#${character.codePointAt(0)};`).join('');
  });
}

/** Throws a RecordError for an entity that cannot be used, or past the limit. */
export function expandMarkupEntities(xml: string, doctype: Doctype): string {
  let expansion = 0;
  return xml.replace(ENTITY_IN_CONTENT, (whole: string, name?: string) => {
    // The next scan deals with an entity that is not declared.
    if (!name || !doctype.declares(name)) return whole;
    const entity = doctype.entity(name);
    expansion += entity.size;
    if (expansion > doctype.expansionLimit) throw doctype.tooLarge();
    // A CR in an entity came from a character reference, so the next scan must not take it for a line end.
    return entity.hasMarkup
      ? entity.xml.replace(RETURN_IN_CONTENT, (found) => (found === '\r' ? '&#13;' : found))
      : whole;
  });
}

/** Makes text of every ampersand that is not XML's own, and replaces the characters that XML forbids. */
export function escapeFaults(xml: string): string {
  return replaceForbiddenCharacters(xml.replace(CHARACTER, '\ufffd'), 'replace', noRepairs()).replace(
    AMPERSAND,
    (whole: string, name?: string) =>
      whole === '&' || (name !== undefined && !PREDEFINED_ENTITIES.has(name)) ? `&amp;${whole.slice(1)}` : whole,
  );
}

/** From the well-formed start of an element: the element with only the children that have ended. */
export function completeChildren(start: string): string {
  let [depth, end] = [0, 0];
  for (const { 0: tag, index } of start.matchAll(new RegExp(`${LITERAL_SECTION}|${TAG}`, 'gs'))) {
    if (!/^<[!?]|\/>$/.test(tag)) depth += tag.startsWith('</') ? -1 : 1;
    if (depth === 1) end = index + tag.length;
  }
  return `${start.slice(0, end)}</${/^<([^\s/>]*)/.exec(start)?.[1]}>`;
}
