// Knows a page that a server sends, with a status of success, in place of the file.
import { AbsentError } from './protocol.ts';

export const PAGE_HEAD_BYTES = 4096;

const PROLOGUE = /^(?:\ufeff|\s|<\?[^>]*>|<!--.*?-->)*/s;
const HTML = /^<(?:!doctype\s+html|html)[\s>]/i;
/** Many scripts send any content as text/html, so that type alone proves nothing. */
const HTML_PIECE = /^<(?:head|body|title|meta|script|form|div|center|h[1-3]|p|pre|br|b)[\s/>]/i;
const ERROR = /^<(?:\w+:)?(?:error|(?:Service)?ExceptionReport)[\s>]/i;

/** `expected` names the elements that the file is known to have, which are then no sign of an error. */
export function checkNotErrorPage(head: Buffer, contentType = '', expected = ''): void {
  const text = head.toString('utf8', 0, PAGE_HEAD_BYTES).replace(PROLOGUE, '');
  const root = /^<(?:!doctype\s+)?(?:\w+:)?(\w+)/i.exec(text)?.[1];
  if (root && expected.split(/\W+/).includes(root)) return;
  const advice = "Check the address and the source's credentials.";
  if (HTML.test(text) || (/html/i.test(contentType) && HTML_PIECE.test(text))) {
    const title = /<title[^>]*>([^<]{1,200})</i.exec(text)?.[1].trim();
    const kind = /type=["']?password|\b(?:log|sign)[ -]?(?:in|on)\b/i.test(text)
      ? 'a login page'
      : 'an error page or a listing';
    throw new AbsentError(
      `The server sent a web page (HTML${title ? `, titled "${title}"` : ''}) in place of the file. It looks like ${kind}. ${advice} A listing needs \`find\`, and a login form cannot be filled in.`,
    );
  }
  const isJson = /^(?:\{\s*["}]|\[\s*[{"\]])/.test(text);
  if (ERROR.test(text) || isJson)
    throw new AbsentError(
      `The server sent ${isJson ? 'JSON, which may be an error page or a listing,' : 'an error page'} in place of the file. ${advice}`,
    );
}
