import { createHash, X509Certificate } from 'node:crypto';
import { namesCredential, namesTenant } from './secrets';
import type { Auth, Settings } from './settings';

type Pair = readonly [name: string, value: string];

/** Headers that differ from run to run, or describe the client, and select no data. */
const INCIDENTAL = /^(user-agent|traceparent|tracestate|x-(request|correlation)-id)$/;

/**
 * Equal for connections to one URL that see the same data, whichever token they hold today.
 * A tenant's name stays readable. Anything else that may select data could be secret, and is hashed.
 */
export function tenantOf(settings: Settings, params: URLSearchParams): string {
  const headers = Object.entries(settings.headers ?? {})
    .map(([name, value]): Pair => [name.toLowerCase(), value])
    .filter(([name]) => !INCIDENTAL.test(name));
  const fields = [...headers, ...[...params].map(([name, value]): Pair => [`?${name}`, value])];
  const selecting = fields.filter(([name]) => !namesCredential(name)).sort();
  const hasToken =
    selecting.length < fields.length || ['token', 'command'].includes(settings.auth?.kind ?? '');
  const hidden = [
    ...selecting.filter(([name]) => !namesTenant(name)),
    ...identityOf(settings.auth),
    ...subjectOf(settings.tls?.cert),
    ...(hasToken && settings.name !== undefined ? [['name', settings.name]] : []),
  ];
  return [
    ...selecting.filter(([name]) => namesTenant(name)).map((pair) => pair.join('=')),
    ...(hidden.length > 0 ? [`#${digest(JSON.stringify(hidden))}`] : []),
  ].join(' ');
}

function identityOf(auth: Auth | undefined): Pair[] {
  if (auth?.kind === 'basic') return [['user', auth.username]];
  if (auth?.kind !== 'oauth2') return [];
  return [['client', JSON.stringify([auth.clientId, auth.scopes.toSorted(), auth.params])]];
}

function subjectOf(certificate: string | undefined): Pair[] {
  if (certificate === undefined) return [];
  const { subject, subjectAltName = '' } = new X509Certificate(certificate);
  return [['subject', `${subject} ${subjectAltName}`]];
}

function digest(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 16);
}
