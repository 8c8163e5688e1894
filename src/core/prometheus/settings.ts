import type { SecureVersion } from 'node:tls';
import type { Env } from '../model/environment';

export type Fields = Readonly<Record<string, string>>;

export interface OAuth2 {
  readonly kind: 'oauth2';
  readonly tokenUrl: string;
  readonly clientId: string;
  readonly clientSecret: string;
  readonly scopes: readonly string[];
  readonly params: Fields;
  /** How to reach the token endpoint, which is another server. */
  readonly route: Route;
}

export interface AwsKeys {
  readonly accessKeyId: string;
  readonly secretAccessKey: string;
  readonly sessionToken?: string;
}

export interface SigV4 {
  readonly kind: 'sigv4';
  readonly region: string;
  readonly service: string;
  /** Without keys, the AWS SDK looks for credentials, in `profile` if one is named. */
  readonly keys?: AwsKeys;
  readonly profile?: string;
  readonly roleArn?: string;
  readonly externalId?: string;
  /** How to reach STS, which is another server. */
  readonly route: Route;
}

export interface TokenCommand {
  readonly kind: 'command';
  readonly program: string;
  readonly args: readonly string[];
  readonly cwd: string;
  readonly env: Env;
}

export type Auth =
  | { readonly kind: 'basic'; readonly username: string; readonly password: string }
  | { readonly kind: 'token'; readonly scheme: string; readonly token: string }
  | OAuth2
  | SigV4
  | TokenCommand;

/** Certificates and keys are PEM text. */
export interface Tls {
  readonly ca?: string;
  readonly cert?: string;
  readonly key?: string;
  readonly servername?: string;
  readonly rejectUnauthorized?: boolean;
  readonly minVersion?: SecureVersion;
  readonly maxVersion?: SecureVersion;
}

export interface Proxy {
  /** The proxy's URL for servers of each scheme. May hold a user name and password. */
  readonly http?: string;
  readonly https?: string;
  /** Hosts, domains, addresses and CIDR ranges that are reached directly. */
  readonly except?: string;
  readonly headers?: Fields;
}

/** How to reach a server. */
export interface Route {
  readonly tls?: Tls;
  readonly proxy?: Proxy;
}

/** Times are seconds. */
export interface Settings extends Route {
  /** The address before `/api/v1`. May hold basic credentials and query parameters. */
  readonly url: string;
  /** Tells apart connections to one URL that differ in nothing but their token. */
  readonly name?: string;
  readonly auth?: Auth;
  readonly headers?: Fields;
  readonly tenant?: string;
  readonly tenantHeader?: string;
  /** Sent with every request. An empty value removes a parameter that is sent by default. */
  readonly params?: Fields;
  readonly timeout?: number;
  readonly deadline?: number;
  readonly concurrency?: number;
  readonly retries?: number;
  readonly maxReplyBytes?: number;
  readonly allowPartial?: boolean;
  readonly followRedirects?: boolean;
}

export const MEBIBYTE = 1024 * 1024;

/** Seconds to open a connection. A host that drops packets must not cost a whole timeout. */
export const CONNECT_TIMEOUT = 5;

export const DEFAULTS = {
  url: 'http://localhost:9090',
  tenantHeader: 'X-Scope-OrgID',
  timeout: 30,
  deadline: 600,
  concurrency: 8,
  retries: 3,
  maxReplyBytes: 64 * MEBIBYTE,
} as const;
