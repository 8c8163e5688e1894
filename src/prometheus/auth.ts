import { basicToken, type Secrets } from './secrets';
import type { Auth, Fields, SigV4 } from './settings';
import { fetchToken, runTokenCommand, type Token } from './tokens';
import { type Bounds, FORM, type HttpRequest } from './transport';

/** Gives the headers that prove who sends a request. */
type Authorizer = (request: HttpRequest) => Fields | Promise<Fields>;

export function createAuthorizer(
  auth: Auth | undefined,
  secrets: Secrets,
  bounds: Bounds,
): Authorizer {
  switch (auth?.kind) {
    case undefined:
      return () => ({});
    case 'basic': {
      const token = basicToken(auth.username, auth.password);
      // Without a password, the user name is the key.
      secrets.add(token, auth.password || auth.username);
      return () => ({ Authorization: `Basic ${token}` });
    }
    case 'token':
      secrets.add(auth.token);
      return () => ({ Authorization: `${auth.scheme} ${auth.token}` });
    case 'oauth2':
      return renewing(() => fetchToken(auth, secrets, bounds), secrets);
    case 'command':
      return renewing(() => runTokenCommand(auth, secrets, bounds), secrets);
    case 'sigv4':
      secrets.add(auth.secretAccessKey, auth.sessionToken);
      return (request) => sign(request, auth);
  }
}

/** Requests share one token, and one attempt to get it, until it is about to expire. */
function renewing(obtain: () => Promise<Token>, secrets: Secrets): Authorizer {
  let headers: Promise<Fields> | undefined;
  let renewAt = Infinity;
  const renew = async (): Promise<Fields> => {
    renewAt = Infinity;
    try {
      const { value, lifetime = Infinity } = await obtain();
      secrets.add(value);
      renewAt = Date.now() + lifetime * 0.8 * 1000;
      return { Authorization: `Bearer ${value}` };
    } catch (error) {
      renewAt = 0;
      throw error;
    }
  };
  return () => (headers = headers && Date.now() < renewAt ? headers : renew());
}

async function sign({ method, url, body }: HttpRequest, auth: SigV4): Promise<Fields> {
  const { default: aws4 } = await import('aws4');
  const { region, service } = auth;
  const path = url.pathname + url.search;
  const unsigned = body === undefined ? {} : { 'Content-Type': FORM };
  const request = { method, host: url.host, path, body, region, service, headers: unsigned };
  const { headers = {} } = aws4.sign(request, auth);
  return Object.fromEntries(Object.entries(headers).map(([name, value]) => [name, String(value)]));
}
