import { execFile } from 'node:child_process';
import { printableUrl } from '../model/secrets';
import { parseJson } from '../model/text';
import { isHtml } from './envelope';
import { Fault, type Peer } from './fault';
import { isRecord } from './results';
import { parseRetryAfter } from './retry';
import { basicToken, type Secrets } from './secrets';
import type { Auth, Fields, OAuth2, TokenCommand } from './settings';
import { fetchAwsCredentials, signRequest } from './sigv4';
import { type Bounds, createTransport, type HttpReply, type HttpRequest } from './transport';

interface Proof {
  /** The headers that prove who sends the request. */
  readonly headers: Fields;
  /** Drops their credential once it is refused. Absent where it cannot be renewed. */
  readonly discard?: () => void;
}

/** May have to fetch a token first. */
type Authorizer = (request: HttpRequest, bounds: Bounds) => Proof | Promise<Proof>;

export function createAuthorizer(auth: Auth | undefined, secrets: Secrets): Authorizer {
  switch (auth?.kind) {
    case undefined:
      return () => ({ headers: {} });
    case 'basic': {
      const token = basicToken(auth.username, auth.password);
      // Without a password, the user name is the key.
      secrets.add(token, auth.password || auth.username);
      return () => ({ headers: { Authorization: `Basic ${token}` } });
    }
    case 'token':
      secrets.add(auth.token);
      return () => ({ headers: { Authorization: `${auth.scheme} ${auth.token}` } });
    case 'oauth2':
      return renewing((bounds) => fetchToken(auth, secrets, bounds), bearer);
    case 'command':
      return renewing((bounds) => runTokenCommand(auth, secrets, bounds), bearer);
    case 'sigv4':
      return renewing(
        (bounds) => fetchAwsCredentials(auth, secrets, bounds),
        (keys, request) => signRequest(request, auth, keys),
      );
  }
}

/** A token or a set of keys. */
interface Expiring<T> {
  readonly value: T;
  /** Seconds. Without one, the value is kept until the server refuses it. */
  readonly lifetime?: number;
}

/** Keeps a credential until it is about to expire or is refused. A failure to get one is not kept. */
function renewing<T>(
  obtain: (bounds: Bounds) => Promise<Expiring<T>>,
  headersFor: (value: T, request: HttpRequest) => Fields | Promise<Fields>,
): Authorizer {
  let cached: { value: T; renewAt: number } | undefined;
  // A fetch is cancelled with its evaluation's signal, so only that evaluation's requests share it.
  const fetching = new Map<AbortSignal, Promise<T>>();

  async function renew(bounds: Bounds): Promise<T> {
    const { value, lifetime = Infinity } = await obtain(bounds);
    cached = { value, renewAt: Date.now() + lifetime * 0.8 * 1000 };
    return value;
  }

  function fetchOnce(bounds: Bounds): Promise<T> {
    const { signal } = bounds;
    const value = fetching.get(signal) ?? renew(bounds).finally(() => fetching.delete(signal));
    fetching.set(signal, value);
    return value;
  }

  return async (request, bounds) => {
    const value = cached && Date.now() < cached.renewAt ? cached.value : await fetchOnce(bounds);
    const discard = (): void => {
      if (cached?.value === value) cached = undefined;
    };
    return { headers: await headersFor(value, request), discard };
  };
}

type Token = Expiring<string>;

function bearer(token: string): Fields {
  return { Authorization: `Bearer ${token}` };
}

const ONE_WORD = /^[!-~]+$/;

/** The OAuth2 client credentials grant. */
async function fetchToken(auth: OAuth2, secrets: Secrets, bounds: Bounds): Promise<Token> {
  const { clientId, clientSecret, scopes, params } = auth;
  const basic = basicToken(encodeURIComponent(clientId), encodeURIComponent(clientSecret));
  secrets.add(clientSecret, basic);
  const url = `the token endpoint ${printableUrl(auth.tokenUrl)}`;
  const peer = { url, hasCredentials: true, quote: secrets.quote };
  const transport = createTransport(auth.route, peer);
  const post = (headers: Fields, client: Fields): Promise<HttpReply> => {
    const scope: Fields = scopes.length > 0 ? { scope: scopes.join(' ') } : {};
    const form = { grant_type: 'client_credentials', ...scope, ...params, ...client };
    const body = new URLSearchParams(form).toString();
    return transport({ method: 'POST', url: new URL(auth.tokenUrl), headers, body }, bounds);
  };
  // The standard lets a client prove itself in a header or in the form, and servers differ.
  const first = await post({ Authorization: `Basic ${basic}` }, {});
  const isRefused = first.status === 400 || first.status === 401;
  const reply = isRefused
    ? await post({}, { client_id: clientId, client_secret: clientSecret })
    : first;
  return tokenIn(reply, peer, secrets);
}

function tokenIn(reply: HttpReply, peer: Peer, secrets: Secrets): Token {
  const json = parseJson(reply.body);
  const { access_token: value, expires_in, error, error_description } = isRecord(json) ? json : {};
  if (reply.status === 200 && typeof value === 'string' && ONE_WORD.test(value)) {
    secrets.add(value);
    return { value, lifetime: Number(expires_in) || undefined };
  }
  // Only the fields meant for people are repeated: the rest of the body may hold a token.
  const reasons = [error, error_description].filter((field) => typeof field === 'string');
  const words = isHtml(reply) ? ['an HTML page'] : reasons.map(peer.quote);
  const said = [`HTTP ${reply.status}`, ...words].join(': ');
  const text = `Got no token from ${peer.url} (${said}). Check token_url, client_id, client_secret and scopes.`;
  const retryable = reply.status === 429 || reply.status >= 500;
  const retryAfter = parseRetryAfter(reply.headers['retry-after']);
  throw new Fault('unauthorized', text, { blame: 'server', retryable, retryAfter });
}

/** Runs the program without a shell, and takes what it prints as the token. */
function runTokenCommand(
  { program, args, cwd, env }: TokenCommand,
  secrets: Secrets,
  { timeout, signal }: Bounds,
): Promise<Token> {
  const options = { cwd, env, signal, timeout: Math.ceil(timeout * 1000) };
  return new Promise((resolve, reject) => {
    const child = execFile(program, args, options, (error, stdout, stderr) => {
      const value = stdout.trim();
      secrets.add(value);
      if (error === null && ONE_WORD.test(value)) return resolve({ value });
      const problem = error ? commandProblem(error, timeout) : 'did not print one token alone';
      const said = stderr.trim() === '' ? '' : ` (${secrets.quote(stderr)})`;
      const text = `The token command ${program} ${problem}${said}. Run it by hand to see what it needs.`;
      reject(new Fault('unauthorized', text, { blame: 'server' }));
    });
    child.stdin?.end();
  });
}

function commandProblem(error: { code?: unknown; killed?: boolean }, timeout: number): string {
  if (error.code === 'ENOENT') return 'was not found';
  if (error.killed) return `did not finish within ${timeout}s`;
  return `failed with code ${String(error.code)}`;
}
