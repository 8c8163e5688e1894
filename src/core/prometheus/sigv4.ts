// Signing in to Amazon Managed Service for Prometheus. The AWS packages are slow to load, so each is
// imported where it is needed.
import { setTimeout as sleep } from 'node:timers/promises';
import { createAgent } from './agents';
import { Fault } from './fault';
import type { Secrets } from './secrets';
import type { AwsKeys, Fields, SigV4 } from './settings';
import { type Bounds, FORM, type HttpRequest } from './transport';

/** Seconds. Keys that name no expiry may come from a file that something else rotates. */
const REREAD_AFTER = 300;

type Credentials = AwsKeys & { readonly expiration?: Date };

export async function signRequest(
  { method, url, body, headers: own }: HttpRequest,
  { region, service }: SigV4,
  keys: AwsKeys,
): Promise<Fields> {
  const { default: aws4 } = await import('aws4');
  const path = url.pathname + url.search;
  const unsigned = body === undefined ? {} : { 'Content-Type': own['Content-Type'] ?? FORM };
  const request = { method, host: url.host, path, body, region, service, headers: unsigned };
  const { headers = {} } = aws4.sign(request, keys);
  return Object.fromEntries(Object.entries(headers).map(([name, value]) => [name, String(value)]));
}

/** The given keys or those of the SDK's default chain, exchanged for a role's if one is named. */
export async function fetchAwsCredentials(
  auth: SigV4,
  secrets: Secrets,
  bounds: Bounds,
): Promise<{ value: AwsKeys; lifetime: number }> {
  const { region, profile, roleArn } = auth;
  // The SDK's calls to STS and SSO take our proxy, and their sockets do not hold the process.
  const [httpAgent, httpsAgent] = ['http:', 'https:'].map((one) => createAgent(one, auth.route));
  const clientConfig = { region, requestHandler: { httpAgent, httpsAgent } };
  let step = 'Found no AWS credentials';
  let fix =
    'Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, name a profile, or give the pod or instance a role.';
  try {
    let credentials: Credentials | undefined = auth.keys;
    if (credentials === undefined) {
      const { defaultProvider } = await import('@aws-sdk/credential-provider-node');
      const provider = defaultProvider({ profile, clientConfig, ignoreCache: true });
      credentials = await within(bounds, provider());
    }
    secrets.add(credentials.secretAccessKey, credentials.sessionToken);
    if (roleArn !== undefined) {
      step = `Cannot assume the role ${roleArn}`;
      fix = "Check role_arn, external_id and the role's trust policy.";
      const { getDefaultRoleAssumer } = await import('@aws-sdk/client-sts');
      const role = { RoleArn: roleArn, RoleSessionName: 'slo', ExternalId: auth.externalId };
      credentials = await within(bounds, getDefaultRoleAssumer(clientConfig)(credentials, role));
      secrets.add(credentials.secretAccessKey, credentials.sessionToken);
    }
    const { expiration } = credentials;
    const lifetime = expiration ? (expiration.getTime() - Date.now()) / 1000 : REREAD_AFTER;
    return { value: credentials, lifetime };
  } catch (error) {
    bounds.signal.throwIfAborted();
    const text = `${step} (${secrets.quote((error as Error).message)}). ${fix}`;
    throw new Fault('unauthorized', text, { blame: 'server' });
  }
}

/** The SDK's providers take no signal, and some of them no timeout. */
function within<T>({ timeout, signal }: Bounds, work: Promise<T>): Promise<T> {
  const done = new AbortController();
  const waited = sleep(timeout * 1000, null, { signal: AbortSignal.any([signal, done.signal]) });
  const late = waited.then(() => Promise.reject(new Error(`no answer within ${timeout}s`)));
  return Promise.race([work, late]).finally(() => done.abort());
}
