/** Takes out of a text what may be secret, where its value is not known in advance. */

export const HIDDEN = '***';

/** The path segments that servers, gateways and their tenant numbers are known to use. */
const PUBLIC_SEGMENT = new RegExp(
  `^(${[
    'prom|prometheus|thanos|mimir|cortex|victoria(metrics)?|vm|vmselect|grafana|monitoring|metrics',
    'api|v\\d|query|select|multitenant|datasources|proxy|uid|workspaces|projects|location|global',
    'oauth2?|token|login|\\d{0,4}(:\\d{1,4})?',
  ].join('|')})$`,
);

/**
 * A URL without its credentials and query. Gateways and webhooks keep keys in the path, and a key
 * can look like any word, so only well-known segments are shown.
 */
export function printableUrl(url: string): string {
  const [, origin = '', path = ''] = /^([^/]*\/+[^/?#]*)([^?#]*)/.exec(withoutLogin(url)) ?? [];
  const segments = path.split('/').map((one) => (PUBLIC_SEGMENT.test(one) ? one : HIDDEN));
  // In a text that was cut short before its `@`, what looks like a port is a password.
  const server = origin.replace(`${HIDDEN}@`, '').replace(/(?<=\/[^:[]{0,255}:)(?!\d*$).*/, HIDDEN);
  return server + segments.join('/');
}

const CREDENTIAL_NAME = /auth|token|key|secret|passw|cookie|signature|credential|session|jwt/i;
const TENANT_NAME = /tenant|org-?id|account-?id|project-?id/i;

/** Whether a header or parameter of this name says whose data is wanted. */
export function namesTenant(name: string): boolean {
  return TENANT_NAME.test(name) && !/token|key|secret|passw/i.test(name);
}

/** Whether a header or parameter of this name proves who is asking. */
export function namesCredential(name: string): boolean {
  return CREDENTIAL_NAME.test(name) && !namesTenant(name);
}

const HEADER_VALUE =
  /\b(Bearer +|[Aa]uthorization: *(?:[Bb]earer|[Bb]asic|Token|ApiKey) +|Authorization: *|(?:[Xx]|[Aa]pi|API)-[\w-]{0,40}(?:[Kk]ey|[Tt]oken): *)[^\s"']+/g;

/**
 * For a message that repeats what the user wrote. That may be a URL, `user:password@host`,
 * `TOKEN=value` or a header that was meant for another place.
 */
export function withoutSecrets(message: string): string {
  return message.replace(HEADER_VALUE, `$1${HIDDEN}`).replace(/\S+/g, (quoted) => {
    const [, opening, word = '', closing] = /^(["'(]?)(.*?)(["').,:;]{0,3})$/s.exec(quoted) ?? [];
    return opening + wordWithoutSecrets(word) + closing;
  });
}

function wordWithoutSecrets(word: string): string {
  const [, name] = /^([\w.-]+)=[^"'~]/.exec(word) ?? [];
  if (name !== undefined && namesCredential(name)) return `${name}=${HIDDEN}`;
  // As a file's path, a URL loses one of its two slashes.
  const start = word.search(/https?:\/./i);
  // Without its scheme, a URL is known by its port or its query.
  if (start === -1 && /^[\w.-]+(:\d+[/?]|(\/[^?]*)?\?[\w.-]+=)/.test(word)) {
    return printableUrl(`http://${word}`).replace('http://', '');
  }
  if (start === -1) return withoutLogin(word);
  return word.slice(0, start) + printableUrl(word.slice(start));
}

/** A password may hold any character, so all up to the last `@` goes. */
function withoutLogin(word: string): string {
  const [scheme = ''] = /^[\w+]+:\/+/.exec(word) ?? [];
  const login = word.slice(scheme.length, Math.max(0, word.lastIndexOf('@')));
  const isLogin = login.includes(':') || (scheme !== '' && /^[^/]+$/.test(login));
  return isLogin ? scheme + HIDDEN + word.slice(word.lastIndexOf('@')) : word;
}
