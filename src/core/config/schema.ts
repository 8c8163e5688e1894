import * as z from 'zod';
import {
  choice,
  flag,
  labels,
  mapping,
  oneOrMany,
  optional,
  parsed,
  text,
  word,
} from '../document/fields';
import { labelName } from '../spec/values';
import {
  parseConcurrency,
  parseHeaderName,
  parseHeaderValue,
  parseReplyLimit,
  parseRetries,
  parseTimeLimit,
  parseUrl,
} from './values';

const url = parsed(parseUrl);
const headerName = parsed(parseHeaderName);
const headerValue = parsed(parseHeaderValue);
const headerValues = oneOrMany(headerValue).transform((values) => values.join(', '));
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
  proxy_url: optional(url, 'An HTTP proxy, in place of HTTP_PROXY and HTTPS_PROXY.'),
  no_proxy: optional(text, 'Hosts, domains and CIDR ranges to reach directly.'),
  proxy_from_environment: flag.optional(),
  proxy_connect_header: z.record(headerName, headerValues).optional(),
};

const headerSources = mapping({
  values: headerValues.optional(),
  secrets: headerValues.optional(),
  files: oneOrMany(word).optional(),
});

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
  bearer_token: optional(text, 'Write ${NAME} to take it from the environment.'),
  bearer_token_file: file,
  oauth2: mapping({
    client_id: word,
    client_secret: secret,
    client_secret_file: file,
    token_url: url,
    scopes: oneOrMany(word).optional(),
    endpoint_params: labels.optional(),
    grant_type: choice(['client_credentials']).optional(),
    ...routeKeys,
  }).optional(),
  http_headers: z.record(headerName, headerSources).optional(),
  follow_redirects: flag.optional(),
  enable_http2: optional(flag, 'Accepted for promtool; slo speaks HTTP/1.1.'),
  ...routeKeys,
};

/** The file that promtool takes as `--http.config.file`. */
export const httpSchema = mapping(httpKeys);

/** How to reach any server, whether it is asked or told. */
export const endpointKeys = {
  url: optional(url, 'The address up to /api/v1, with any prefix.'),
  url_file: file,
  headers: optional(z.record(headerName, headerValue), 'Sent with every request.'),
  ...httpKeys,
  timeout: optional(parsed(parseTimeLimit), 'Time for one request.'),
};

/** How to query a server, whichever it is. */
export const queryKeys = {
  concurrency: optional(parsed(parseConcurrency), 'Requests at once.'),
  retries: optional(parsed(parseRetries), 'Further tries after a temporary fault.'),
  max_reply_mib: optional(parsed(parseReplyLimit), 'The largest reply, in MiB.'),
  allow_partial: optional(flag, 'Accept answers that the server calls incomplete.'),
  replica_labels: optional(oneOrMany(labelName), 'Tell apart the copies of an HA pair.'),
};

export const datasourceKeys = {
  ...endpointKeys,
  tenant: optional(headerValue, 'Sent in the tenant header.'),
  tenant_header: optional(headerName, 'X-Scope-OrgID unless given.'),
  params: optional(labels, 'Added to the URL of every request.'),
  sigv4: mapping({
    region: word.optional(),
    service_name: word.optional(),
    access_key: secret,
    secret_key: secret,
    secret_key_file: file,
    profile: optional(word, 'A profile of the shared AWS config.'),
    role_arn: optional(word, 'A role to assume with the credentials found.'),
    external_id: word.optional(),
  }).optional(),
  token_command: optional(oneOrMany(text), 'Prints a bearer token. Needs --config.'),
  http_config_file: optional(word, 'The HTTP client config of promtool.'),
  ...queryKeys,
};

export const datasourceSchema = mapping(datasourceKeys);

export type DatasourceFields = z.output<typeof datasourceSchema>;
export type RouteFields = Pick<DatasourceFields, keyof typeof routeKeys>;
