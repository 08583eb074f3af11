// Takes addresses apart, and makes names from them.

const MAX_NAME_BYTES = 200;
/** The parameters that sign a link or hold a session. They are secret, and differ from one visit to the next. */
const SIGNING =
  /^(?:x-(?:amz|goog)-.*|.*(?:token|signature|secret|passw(?:or)?d|session[-_]?id|sessid|(?:api|app|access|auth|licen[cs]e|secret|subscription)[-_]?key(?:_?id)?)|pass|pwd|expires|policy|key-pair-id|sig|hmac|jwt|auth|s[etpvr]|spr|sk(?:[tesv]|[ot]id))$/i;
/** These names are also used for a file's own key, so the value must look random. */
const KEY = /^(?:key|code)=(?!.*\.)(?:.*[a-z\d]{20}|[a-f\d-]{36}$)/i;

export function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    // Older servers use Latin-1, and some names hold a bare %.
    return text.replace(/%([0-9a-f]{2})/gi, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)));
  }
}

export function parseUrl(text: string, base?: URL): URL | undefined {
  return URL.canParse(text, base?.href) ? new URL(text, base) : undefined;
}

/** `URL.origin` is "null" for the schemes that browsers do not know. */
export function originOf({ protocol, host }: URL): string {
  return `${protocol}//${host}`;
}

/** Without the brackets of an IPv6 address. */
export function hostOf({ hostname }: URL): string {
  return hostname.replace(/^\[|\]$/g, '');
}

export function withoutQuery(url: URL): string {
  return originOf(url) + url.pathname.replace(/;jsessionid=[^/]*/i, '');
}

function isSecret(pair: string): boolean {
  return SIGNING.test(decode(pair.split('=')[0])) || KEY.test(pair);
}

export function isSigned({ search }: URL): boolean {
  return search.slice(1).split('&').some(isSecret);
}

/** As it is shown and remembered: with no user, password or signature. */
export function plainAddress(url: URL): string {
  const kept = url.search
    .slice(1)
    .split('&')
    .filter((pair) => pair !== '' && !isSecret(pair));
  return withoutQuery(url) + (kept.length > 0 ? `?${kept.join('&')}` : '');
}

/** The address of a file or a key, given as plain text, under a folder. */
export function childOf(folder: URL, path: string): URL {
  const url = new URL(folder);
  url.search = '';
  url.pathname = `${folder.pathname.replace(/\/$/, '')}/${path.split('/').map(encodeURIComponent).join('/')}`;
  return url;
}

/** With no last part, and a slash at its end. */
export function folderOf({ pathname }: URL): string {
  return decode(pathname.slice(0, pathname.lastIndexOf('/') + 1));
}

export function nameOf(url: URL): string {
  return safeName(decode(withoutQuery(url).slice(originOf(url).length).split('/').at(-1) ?? ''));
}

/** The last part alone, so that it cannot leave a folder or a prefix. It is empty if nothing is left. */
export function safeName(name: string): string {
  const last = (name.split(/[/\\]/).at(-1) ?? '').replace(/[\p{Cc}\p{Cf}\p{Surrogate}]/gu, '_').trim();
  const characters = [...last].slice(-MAX_NAME_BYTES);
  // The end has the serial and the extension.
  while (Buffer.byteLength(characters.join('')) > MAX_NAME_BYTES) characters.shift();
  return /^\.*$/.test(last) ? '' : characters.join('');
}

/** The file name in a Content-Disposition header. */
export function dispositionName(header = ''): string {
  const extended = /(?:^|;)\s*filename\*\s*=\s*"?[\w-]*'[\w-]*'([^;"]+)/i.exec(header)?.[1];
  if (extended) return safeName(decode(extended));
  const [, quoted, bare] = /(?:^|;)\s*filename\s*=\s*(?:"((?:\\.|[^"\\])*)"|([^;]*))/i.exec(header) ?? [];
  const name = quoted?.replace(/\\(["\\])/g, '$1') ?? bare ?? '';
  return safeName(decode(headerText(name)));
}

/** Headers are read as Latin-1, but most servers send UTF-8. */
export function headerText(value: string): string {
  const asUtf8 = Buffer.from(value, 'latin1').toString();
  return asUtf8.includes('\ufffd') || /[^\0-\xff]/.test(value) ? value : asUtf8;
}
