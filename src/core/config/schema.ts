import * as z from 'zod';
import { choice, flag, mapping, oneOrMany, parsed, text, word } from '../document/fields';
import { labelName } from '../spec/values';
import {
  parseConcurrency,
  parseDelay,
  parseHeaderName,
  parseHeaderValue,
  parsePublicUrl,
  parseReplyLimit,
  parseRetries,
  parseTimeLimit,
  parseUrl,
} from './values';

const url = parsed(parseUrl);
const headerValue = parsed(parseHeaderValue);
const secret = text.optional();
const file = word.optional();
const tlsVersion = choice(['TLS10', 'TLS11', 'TLS12', 'TLS13']).optional();

const routeKeys = {
  tls_config: mapping({
    ca: secret,
    ca_file: file,
    cert: secret,
    cert_file: file,
    key: secret,
    key_file: file,
    server_name: word.optional(),
    insecure_skip_verify: flag.optional(),
    min_version: tlsVersion,
    max_version: tlsVersion,
  }).optional(),
  proxy_url: url.optional().describe('An HTTP proxy, in place of HTTP_PROXY and HTTPS_PROXY.'),
  no_proxy: text.optional().describe('Hosts, domains and CIDR ranges to reach directly.'),
  proxy_from_environment: flag.optional(),
  proxy_connect_header: z.record(z.string(), oneOrMany(headerValue)).optional(),
};

/** Prometheus's own keys for an HTTP client, so that a block can be copied from its config. */
const httpKeys = {
  basic_auth: mapping({
    username: secret,
    username_file: file,
    password: secret,
    password_file: file,
  }).optional(),
  authorization: mapping({
    type: headerValue.optional(),
    credentials: secret,
    credentials_file: file,
  }).optional(),
  bearer_token: secret.describe('Write ${NAME} to take it from the environment.'),
  bearer_token_file: file,
  oauth2: mapping({
    client_id: word,
    client_secret: secret,
    client_secret_file: file,
    token_url: url,
    scopes: oneOrMany(word).optional(),
    endpoint_params: z.record(z.string(), text).optional(),
    grant_type: choice(['client_credentials']).optional(),
    ...routeKeys,
  }).optional(),
  http_headers: z
    .record(
      z.string(),
      mapping({
        values: oneOrMany(headerValue).optional(),
        secrets: oneOrMany(headerValue).optional(),
        files: oneOrMany(word).optional(),
      }),
    )
    .optional(),
  follow_redirects: flag.optional(),
  enable_http2: flag.optional().describe('Accepted for promtool; slo speaks HTTP/1.1.'),
  ...routeKeys,
};

/** The file that promtool takes as `--http.config.file`. */
export const httpSchema = mapping(httpKeys);

/** How to reach any server, whether it is asked or told. */
export const endpointKeys = {
  url: url.optional().describe('The address up to /api/v1, with any prefix.'),
  url_file: file,
  headers: z.record(z.string(), headerValue).optional().describe('Sent with every request.'),
  ...httpKeys,
  timeout: parsed(parseTimeLimit).optional().describe('Time for one request.'),
};

export const datasourceKeys = {
  ...endpointKeys,
  tenant: headerValue.optional().describe('Sent in the tenant header.'),
  tenant_header: parsed(parseHeaderName).optional().describe('X-Scope-OrgID unless given.'),
  params: z.record(z.string(), text).optional().describe('Added to the URL of every request.'),
  sigv4: mapping({
    region: word.optional(),
    service_name: word.optional(),
    access_key: secret,
    secret_key: secret,
    secret_key_file: file,
    profile: word.optional().describe('A profile of the shared AWS config.'),
    role_arn: word.optional().describe('A role to assume with the credentials found.'),
    external_id: word.optional(),
  }).optional(),
  token_command: oneOrMany(text).optional().describe('Prints a bearer token. Needs --config.'),
  http_config_file: file.describe('The HTTP client config of promtool.'),
  concurrency: parsed(parseConcurrency).optional().describe('Requests at once.'),
  retries: parsed(parseRetries).optional().describe('Further tries after a temporary fault.'),
  max_reply_mib: parsed(parseReplyLimit).optional().describe('The largest reply, in MiB.'),
  allow_partial: flag.optional().describe('Accept answers that the server calls incomplete.'),
  replica_labels: oneOrMany(labelName).optional().describe('Tell apart the copies of an HA pair.'),
};

export const datasourceSchema = mapping(datasourceKeys);

export const runKeys = {
  default_datasource: word.optional().describe('Serves the specs that name no datasource.'),
  public_url: parsed(parsePublicUrl).optional().describe('Where people reach slo serve.'),
  delay: parsed(parseDelay).optional().describe('Evaluate this long before now.'),
  deadline: parsed(parseTimeLimit).optional().describe('Time for all requests of a run.'),
};

export type DatasourceFields = z.output<typeof datasourceSchema>;
export type RouteFields = Pick<DatasourceFields, keyof typeof routeKeys>;
