import { credentialsIn } from '../prometheus/address';
import type { Auth, AwsKeys, OAuth2, SigV4, TokenCommand } from '../prometheus/settings';
import {
  accept,
  folderOf,
  type Place,
  refuse,
  requiredSecretOf,
  secretOf,
  within,
} from './document';
import { routeOf } from './route';
import type { DatasourceFields } from './schema';
import { parseHeaderValue, proxyFromEnvironment } from './values';

type Section<Key extends keyof DatasourceFields> = NonNullable<DatasourceFields[Key]>;

const METHODS = [
  'basic_auth',
  'authorization',
  'bearer_token',
  'bearer_token_file',
  'oauth2',
  'sigv4',
  'token_command',
] as const;

export function authOf(fields: DatasourceFields, place: Place, url?: string): Auth | undefined {
  const inUrl = url !== undefined && credentialsIn(new URL(url)) ? ['a user in the URL'] : [];
  const given = METHODS.filter((key) => fields[key] !== undefined);
  const method = given.at(-1);
  if (method === undefined) return undefined;
  const at = within(place, method);
  const [other] = [...given.slice(0, -1), ...inUrl];
  if (other) refuse(at, { message: `${other} is set too`, fix: 'Keep one way to sign in.' });

  const { basic_auth: basic, authorization, oauth2, sigv4, token_command: command } = fields;
  if (basic) {
    const username = requiredSecretOf(basic, 'username', at);
    return { kind: 'basic', username, password: secretOf(basic, 'password', at) ?? '' };
  }
  if (oauth2) return oauth2Of(oauth2, at);
  if (sigv4) return sigV4Of(sigv4, at, url);
  if (command) return commandOf(command, at);
  const token = authorization
    ? requiredSecretOf(authorization, 'credentials', at)
    : requiredSecretOf(fields, 'bearer_token', place);
  const scheme = authorization?.type ?? 'Bearer';
  return { kind: 'token', scheme, token: accept(at, parseHeaderValue(token)) };
}

function oauth2Of(fields: Section<'oauth2'>, place: Place): OAuth2 {
  return {
    kind: 'oauth2',
    tokenUrl: fields.token_url,
    clientId: fields.client_id,
    clientSecret: secretOf(fields, 'client_secret', place) ?? '',
    scopes: fields.scopes ?? [],
    params: fields.endpoint_params ?? {},
    route: routeOf(fields, place),
  };
}

function sigV4Of(fields: Section<'sigv4'>, place: Place, url = ''): SigV4 {
  const { env } = place.file;
  const inHost = /\.([a-z]+(?:-[a-z]+)+-\d+)\.(?:vpce\.)?(?:amazonaws\.com|api\.aws)/.exec(
    url,
  )?.[1];
  const region = fields.region ?? inHost ?? (env.AWS_REGION || env.AWS_DEFAULT_REGION);
  if (!region) refuse(place, { message: 'no region', fix: 'Add region, or set AWS_REGION.' });
  if (fields.external_id !== undefined && fields.role_arn === undefined) {
    refuse(within(place, 'external_id'), { message: 'no role', fix: 'Add role_arn.' });
  }
  return {
    kind: 'sigv4',
    region,
    service: fields.service_name ?? 'aps',
    keys: awsKeysOf(fields, place),
    profile: fields.profile,
    roleArn: fields.role_arn,
    externalId: fields.external_id,
    route: { proxy: proxyFromEnvironment(env) },
  };
}

/** The file's keys, else the environment's unless the file names a profile. Without any, the SDK looks. */
function awsKeysOf(fields: Section<'sigv4'>, place: Place): AwsKeys | undefined {
  if (fields.access_key !== undefined) {
    const secretAccessKey = requiredSecretOf(fields, 'secret_key', place);
    return { accessKeyId: fields.access_key, secretAccessKey };
  }
  const { env } = place.file;
  const { AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: secretAccessKey } = env;
  if (fields.profile !== undefined || !accessKeyId || !secretAccessKey) return undefined;
  return { accessKeyId, secretAccessKey, sessionToken: env.AWS_SESSION_TOKEN || undefined };
}

/** Entering a folder must not be enough to run a program that someone else chose. */
function commandOf(words: readonly string[], place: Place): TokenCommand {
  const { named, name, env } = place.file;
  if (!named) {
    const message = 'a command runs only from a config file that you name';
    refuse(place, { message, fix: `If you trust the file, pass --config ${name}.` });
  }
  const [program, ...args] = words.length === 1 ? words.join('').trim().split(/\s+/) : words;
  if (!program) refuse(place, { message: 'no program', fix: 'Write it like [gcloud, auth, …].' });
  return { kind: 'command', program, args, cwd: folderOf(place), env };
}
