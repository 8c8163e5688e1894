import { parseAddress } from './address';
import { Fault, type Peer } from './fault';
import { isHtml } from './refusals';
import { basicToken, type Secrets } from './secrets';
import type { Fields, OAuth2, TokenCommand } from './settings';
import { isRecord, parseJson } from './shapes';
import { type Bounds, createTransport, type HttpReply } from './transport';

export interface Token {
  readonly value: string;
  /** Seconds. */
  readonly lifetime?: number;
}

const ONE_WORD = /^[!-~]+$/;

/** The OAuth2 client credentials grant. */
export async function fetchToken(auth: OAuth2, secrets: Secrets, bounds: Bounds): Promise<Token> {
  const { clientId, clientSecret, scopes, params } = auth;
  const basic = basicToken(encodeURIComponent(clientId), encodeURIComponent(clientSecret));
  secrets.add(clientSecret, basic);
  const url = `the token endpoint ${parseAddress(auth.tokenUrl).base}`;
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
  if (first.status !== 400 && first.status !== 401) return tokenIn(first, peer);
  return tokenIn(await post({}, { client_id: clientId, client_secret: clientSecret }), peer);
}

function tokenIn(reply: HttpReply, peer: Peer): Token {
  const json = parseJson(reply.body);
  const { access_token: value, expires_in, error, error_description } = isRecord(json) ? json : {};
  if (reply.status === 200 && typeof value === 'string' && ONE_WORD.test(value)) {
    return { value, lifetime: Number(expires_in) || undefined };
  }
  // Only the fields meant for people are repeated: the rest of the body may hold a token.
  const reasons = [error, error_description].filter((field) => typeof field === 'string');
  const words = isHtml(reply) ? ['an HTML page'] : reasons.map(peer.quote);
  const said = [`HTTP ${reply.status}`, ...words].join(': ');
  const text = `Got no token from ${peer.url} (${said}). Check token_url, client_id, client_secret and scopes.`;
  const retryable = reply.status === 429 || reply.status >= 500;
  throw new Fault('unauthorized', text, { blame: 'server', retryable });
}

/** Runs the program without a shell, and takes what it prints as the token. */
export async function runTokenCommand(
  { program, args, cwd, env }: TokenCommand,
  secrets: Secrets,
  { timeout, signal }: Bounds,
): Promise<Token> {
  const { execFile } = await import('node:child_process');
  const options = { cwd, env, signal, timeout: Math.ceil(timeout * 1000) };
  return new Promise((resolve, reject) => {
    const child = execFile(program, args, options, (error, stdout, stderr) => {
      const value = stdout.trim();
      if (error === null && ONE_WORD.test(value)) return resolve({ value });
      secrets.add(value);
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
