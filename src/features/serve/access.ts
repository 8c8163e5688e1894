import { createHash, timingSafeEqual } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { isIPv4 } from 'node:net';
import { resolve } from 'node:path';
import type { MiddlewareHandler } from 'hono';
import type { Io } from '../../cli/io';
import { causeOf, UsageError } from '../../core/model/diagnostic';
import type { Workspace } from '../../core/project/workspace';
import type { ServeOptions } from './setup';

/** `host` is a name or an address, with or without the brackets of IPv6. */
export function isLoopback(host: string): boolean {
  return ['localhost', '::1', '[::1]'].includes(host) || (isIPv4(host) && host.startsWith('127.'));
}

/**
 * Any website can point a name of its own at 127.0.0.1, and then read a server there through the
 * visitor's browser. So only loopback names are answered, and that of the public URL.
 */
export function checkHost(workspace: Workspace): MiddlewareHandler {
  return async (c, next) => {
    const [{ hostname }, own] = [new URL(c.req.url), workspace.currentConfig().publicUrl];
    if (isLoopback(hostname) || (own && new URL(own).hostname === hostname)) return next();
    const fix = 'Use localhost or, behind a proxy, start slo serve with --public-url.';
    return c.text(`This server does not answer to that host name. ${fix}\n`, 403);
  };
}

/** A program sends the token as a bearer token. A browser sends it as the password of any user. */
export function checkToken(token: string): MiddlewareHandler {
  const digestOf = (text: string): Buffer => createHash('sha256').update(text).digest();
  const expected = digestOf(token);
  return async (c, next) => {
    if (timingSafeEqual(digestOf(tokenIn(c.req.header('Authorization'))), expected)) return next();
    c.header('WWW-Authenticate', 'Basic realm="slo", charset="UTF-8"');
    return c.text('Send the token, as a bearer token or as the password of any user.\n', 401);
  };
}

function tokenIn(authorization = ''): string {
  const [, scheme = '', value = ''] = /^(bearer|basic) +(.+)$/i.exec(authorization) ?? [];
  if (scheme.toLowerCase() !== 'basic') return value;
  const pair = Buffer.from(value, 'base64').toString();
  return pair.slice(pair.indexOf(':') + 1);
}

/** Undefined when visitors need none. */
export async function readToken(
  options: ServeOptions,
  { env, cwd }: Io,
): Promise<string | undefined> {
  const { tokenFile, listen, allowAnyone } = options;
  const read = (file: string): Promise<string> =>
    readFile(resolve(cwd, file), 'utf8').catch((error: Error) => {
      throw new UsageError(`--token-file: cannot read the file: ${causeOf(error)}.`);
    });
  const token = (tokenFile === undefined ? env.SLO_SERVE_TOKEN : await read(tokenFile))?.trim();
  if (token === '') {
    throw new UsageError(
      `${tokenFile ?? 'SLO_SERVE_TOKEN'} is empty. Put a long random token in it.`,
    );
  }
  if (token !== undefined || allowAnyone || isLoopback(listen.host)) return token;
  throw new UsageError(
    '--listen names an address that other machines can reach. Set SLO_SERVE_TOKEN or --token-file, or pass --allow-anyone.',
  );
}
