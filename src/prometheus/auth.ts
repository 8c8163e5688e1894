import { basicToken, type Secrets } from './secrets';
import type { Auth, Fields, SigV4 } from './settings';
import { fetchToken, runTokenCommand, type Token } from './tokens';
import { type Bounds, FORM, type HttpRequest } from './transport';

export interface Authorizer {
  /** The headers that prove who sends the request. May have to fetch a token first. */
  authorize(request: HttpRequest, bounds: Bounds): Fields | Promise<Fields>;
  /** Drops the token behind headers that the server refused. Absent when there is no other. */
  discard?(refused: Fields): void;
}

export function createAuthorizer(auth: Auth | undefined, secrets: Secrets): Authorizer {
  switch (auth?.kind) {
    case undefined:
      return { authorize: () => ({}) };
    case 'basic': {
      const token = basicToken(auth.username, auth.password);
      // Without a password, the user name is the key.
      secrets.add(token, auth.password || auth.username);
      return { authorize: () => ({ Authorization: `Basic ${token}` }) };
    }
    case 'token':
      secrets.add(auth.token);
      return { authorize: () => ({ Authorization: `${auth.scheme} ${auth.token}` }) };
    case 'oauth2':
      return withCachedToken((bounds) => fetchToken(auth, secrets, bounds), secrets);
    case 'command':
      return withCachedToken((bounds) => runTokenCommand(auth, secrets, bounds), secrets);
    case 'sigv4':
      secrets.add(auth.secretAccessKey, auth.sessionToken);
      return { authorize: (request) => sign(request, auth) };
  }
}

/** Keeps a token until it is about to expire or is refused. A failure to get one is not kept. */
function withCachedToken(obtain: (bounds: Bounds) => Promise<Token>, secrets: Secrets): Authorizer {
  let cached: { headers: Fields; renewAt: number } | undefined;
  // A fetch is cancelled with its evaluation's signal, so only that evaluation's requests share it.
  const fetching = new Map<AbortSignal, Promise<Fields>>();
  const renew = async (bounds: Bounds): Promise<Fields> => {
    const { value, lifetime = Infinity } = await obtain(bounds);
    secrets.add(value);
    const headers = { Authorization: `Bearer ${value}` };
    cached = { headers, renewAt: Date.now() + lifetime * 0.8 * 1000 };
    return headers;
  };
  return {
    authorize(_request, bounds): Fields | Promise<Fields> {
      if (cached && Date.now() < cached.renewAt) return cached.headers;
      const { signal } = bounds;
      const headers = fetching.get(signal) ?? renew(bounds).finally(() => fetching.delete(signal));
      fetching.set(signal, headers);
      return headers;
    },
    discard(refused): void {
      if (cached?.headers === refused) cached = undefined;
    },
  };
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
