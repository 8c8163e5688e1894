import { createPrivateKey, X509Certificate } from 'node:crypto';
import type { Parsed, ParseProblem } from '../model/diagnostic';
import type { Env } from '../model/environment';
import type { Proxy, Tls } from '../prometheus/settings';

const LOOPBACK = 'localhost,127.0.0.0/8,::1';

/** The variables that curl and Go read. As in Go, this machine itself is always reached directly. */
export function proxyFromEnvironment(env: Env): Proxy {
  const read = (name: string): string | undefined =>
    env[name.toLowerCase()] || env[name] || undefined;
  const urlIn = (name: string): string | undefined =>
    read(name)?.replace(/^(?!\w+:\/\/)/, 'http://');
  const except = `${LOOPBACK},${read('NO_PROXY') ?? ''}`;
  return { http: urlIn('HTTP_PROXY'), https: urlIn('HTTPS_PROXY'), except };
}

/** OpenSSL would ignore a bad authority, and explain a bad key only in its own terms. */
export function checkTls(tls: Tls): Parsed<Tls> {
  const problem = tlsProblem(tls);
  return problem ? { problem } : { value: tls };
}

function tlsProblem({ ca, cert, key }: Tls): ParseProblem | undefined {
  const fix = 'Give it in PEM form, which starts with -----BEGIN.';
  if (ca !== undefined && !attempt(() => new X509Certificate(ca))) {
    return { message: 'the authority is not a certificate', fix };
  }
  if (cert === undefined && key === undefined) return undefined;
  if (cert === undefined || key === undefined) {
    return { message: 'a client certificate and its key go together', fix: 'Give both.' };
  }
  const certificate = attempt(() => new X509Certificate(cert));
  if (!certificate) return { message: 'the client certificate is not a certificate', fix };
  const privateKey = attempt(() => createPrivateKey({ key, passphrase: '' }));
  if (!privateKey) return { message: 'the key is not a private key without a passphrase', fix };
  if (certificate.checkPrivateKey(privateKey)) return undefined;
  return { message: 'the key belongs to another certificate', fix: 'Give a matching pair.' };
}

function attempt<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}
