// Signed-in HTTP to one server, for datasources and receivers alike.
import { namesCredential, namesTenant, printableUrl } from '../model/secrets';
import { credentialsIn } from './address';
import { createAuthorizer } from './auth';
import type { Peer } from './fault';
import { basicToken, Secrets } from './secrets';
import type { Settings } from './settings';
import { createTransport, type Transport } from './transport';

/** `send` adds the headers and credentials of the settings. `peer` knows every secret in them. */
export function openHttp(settings: Settings): { peer: Peer; send: Transport } {
  const url = new URL(settings.url);
  const { auth = credentialsIn(settings.url), headers = {}, params = {}, proxy } = settings;
  const fields = [...url.searchParams, ...[params, headers].flatMap(Object.entries<string>)];
  const secrets = secretsIn(settings, [...fields, ...Object.entries(proxy?.headers ?? {})]);
  const hasCredentials =
    Boolean(auth ?? settings.tls?.cert) || fields.some(([name]) => namesCredential(name));
  const peer = {
    url: printableUrl(url.href).replace(/\/$/, ''),
    hasCredentials,
    quote: secrets.quote,
  };
  const transport = createTransport(settings, peer);
  const authorize = createAuthorizer(auth, secrets);

  const send: Transport = async (request, bounds) => {
    // A token can expire or be revoked while the client lives. A new one gets one try.
    for (let isRenewed = false; ; isRenewed = true) {
      const { headers: proof, discard } = await authorize(request, bounds);
      const all = { ...request.headers, ...headers, ...proof };
      const reply = await transport({ ...request, headers: all }, bounds);
      if (reply.status !== 401 || isRenewed || !discard) return reply;
      discard();
    }
  };
  return { peer, send };
}

function secretsIn({ url, proxy }: Settings, fields: readonly [string, string][]): Secrets {
  const secrets = new Secrets();
  for (const [name, value] of fields) {
    // A field of any name may be a key. The part after a scheme such as `Bearer` is one too.
    if (namesCredential(name)) secrets.add(value, value.split(' ').at(-1));
    else if (!namesTenant(name) && value.length >= 8) secrets.add(value);
  }
  const path = new URL(url).pathname.split('/');
  secrets.add(...path.filter((part) => part.length > 3 && !printableUrl(url).includes(part)));
  for (const address of [proxy?.http, proxy?.https]) {
    const login = address && URL.canParse(address) && credentialsIn(address);
    if (login) secrets.add(login.password, basicToken(login.username, login.password));
  }
  return secrets;
}
