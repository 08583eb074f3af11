// Tells text with markup in it from an element whose children are its fields.
import { childrenOf, withDescendants } from './path-node.ts';
import type { ElementStats } from './stats.ts';

/** These change only how text looks. Any other tag may change what it means, as in `10<sup>3</sup>`. */
const EMPHASIS = /^(?:i|em|ital|italics?|b|strong|bold|u|emph|emphasis)$/i;
const INLINE =
  /^(?:sup|sub|inf|superscript|subscript|br|del|ins|strike|span|font|small|sc|scp|smallcaps|hi|underline|overline|tt|cite)$/i;
/** `b` and `u` are too often the names of fields. */
const WHOLE_TITLE = /^(?:i|em|ital|italics?|strong|bold|emph)$/i;
const MIN_PROSE_SHARE = 0.3;

/** What it takes to keep the meaning of an element's children: its plain text, text with its tags, or XML. */
export type Markup = 'emphasis' | 'tags' | 'xml';

export function markupOf(stats: ElementStats): Markup {
  const parts = withDescendants(stats).slice(1);
  if (stats.isIrregular || parts.some((part) => part.attributes.size > 0 || part.isIrregular)) return 'xml';
  return parts.every(({ name, count }) => count === 0 || EMPHASIS.test(name)) ? 'emphasis' : 'tags';
}

export function hasScripts(stats: ElementStats): boolean {
  return withDescendants(stats).some(({ name }) => /^su[bp](?:erscript|script)?$/i.test(name));
}

/** `wasText` says that an earlier feed reads it as one value. */
export function isProse(stats: ElementStats, wasText: boolean): boolean {
  const { isMixed, hasText, withWords, count, role } = stats;
  const children = childrenOf(stats);
  if (isMixed && (wasText || withWords >= MIN_PROSE_SHARE * count)) return true;
  if (!children.every(({ name }) => EMPHASIS.test(name) || INLINE.test(name))) return false;
  const [first] = children;
  const isWhollyEmphasised =
    children.length === 1 && WHOLE_TITLE.test(first.name) && !first.repeats && first.hasText && first.count > 0;
  // As in `<i>x</i><sup>2</sup>`, where the order counts.
  const isFormula = hasScripts(stats) && children.some(({ name, hasText }) => hasText && WHOLE_TITLE.test(name));
  if (isMixed || hasText) return true;
  return role !== 'record' && ((isWhollyEmphasised && markupOf(stats) === 'emphasis') || isFormula);
}
