// Opens and keeps connections: directly or through a proxy, with or without TLS.
import http from 'node:http';
import https from 'node:https';
import net from 'node:net';
import tls from 'node:tls';
import { credentialsIn, hostOf, portOf } from './address';
import { Fault } from './fault';
import { basicToken } from './secrets';
import { CONNECT_TIMEOUT, type Fields, type Proxy, type Route } from './settings';

/** Seconds that an unused connection is kept, so that a client at rest holds none. */
const IDLE_TIMEOUT = 4;

type Opened = (error: Error | null, socket?: net.Socket) => void;

/** Keeps connections open between requests. Idle ones do not hold the process. */
export function createAgent(protocol: string, route: Route): http.Agent {
  const { Agent } = protocol === 'https:' ? https : http;
  return Object.assign(new Agent({ keepAlive: true, timeout: IDLE_TIMEOUT * 1000 }), {
    createConnection({ host, port }: { host: string; port: number }, opened: Opened): void {
      const target = new URL(`${protocol}//${net.isIPv6(host) ? `[${host}]` : host}:${port}`);
      openSocket(target, route).then((socket) => opened(null, socket), opened);
    },
  });
}

async function openSocket(target: URL, route: Route): Promise<net.Socket> {
  const proxy = target.protocol === 'https:' ? hopTo(target, route.proxy) : undefined;
  const hop = proxy?.url ?? target;
  let socket = net.connect({ host: hostOf(hop), port: portOf(hop), noDelay: true });
  const giveUp = (): void => void socket.destroy(failure('CONNECT_TIMEOUT'));
  // When this process was busy, the answer may be waiting unread. Node reads it before an immediate.
  let lastLook: NodeJS.Immediate | undefined;
  const timer = setTimeout(() => (lastLook = setImmediate(giveUp)), CONNECT_TIMEOUT * 1000).unref();
  // A request can be cancelled while its socket still connects. That socket must not delay the exit.
  socket.unref();
  try {
    await waitFor(socket, 'connect');
    if (proxy && hop.protocol === 'https:') {
      await waitFor((socket = startTls(socket, hop, {})), 'secureConnect');
    }
    if (target.protocol === 'https:') {
      if (proxy) await openTunnel(socket, target, proxy);
      await waitFor((socket = startTls(socket, target, route)), 'secureConnect');
    }
    return socket;
  } catch (error) {
    socket.destroy();
    throw error;
  } finally {
    clearTimeout(timer);
    clearImmediate(lastLook);
  }
}

function waitFor(socket: net.Socket, event: string): Promise<void> {
  return new Promise((resolve, reject) => socket.once(event, resolve).on('error', reject));
}

function startTls(socket: net.Socket, url: URL, route: Route): tls.TLSSocket {
  const host = route.tls?.servername ?? hostOf(url);
  return tls.connect({ ...route.tls, socket, host, servername: net.isIP(host) ? '' : host });
}

/** axios can tunnel too, but anew for every request, and it waits for ever on a silent proxy. */
function openTunnel(socket: net.Socket, target: URL, proxy: Hop): Promise<void> {
  const path = `${target.hostname}:${portOf(target)}`;
  const headers = { Host: path, ...proxy.headers };
  return new Promise((resolve, reject) => {
    http
      .request({ method: 'CONNECT', path, headers, createConnection: () => socket })
      .once('connect', ({ statusCode }) => {
        if (statusCode === 200) resolve();
        else reject(failure('PROXY_REFUSED', `HTTP ${statusCode}`));
      })
      .on('error', reject)
      .end();
  });
}

function failure(code: string, message = code): Error {
  return Object.assign(new Error(message), { code });
}

/** The proxy that one request goes through, and the headers that are meant for it. */
interface Hop {
  readonly url: URL;
  readonly headers: Fields;
}

export function hopTo(target: URL, proxy: Proxy = {}): Hop | undefined {
  const address = target.protocol === 'https:' ? proxy.https : proxy.http;
  if (address === undefined || isListed(target, proxy.except ?? '')) return undefined;
  if (!/^https?:/i.test(address) || !URL.canParse(address)) {
    const text = `The proxy for ${target.origin} is not an http or https URL. Correct HTTP_PROXY or HTTPS_PROXY, or list the host in NO_PROXY.`;
    throw new Fault('unreachable', text, { blame: 'server' });
  }
  const login = credentialsIn(address);
  const token = login && basicToken(login.username, login.password);
  const headers = { ...(token && { 'Proxy-Authorization': `Basic ${token}` }), ...proxy.headers };
  return { url: new URL(address), headers };
}

/** Whether a list in the manner of NO_PROXY names the URL's host. */
function isListed(url: URL, list: string): boolean {
  const host = hostOf(url);
  const port = `:${portOf(url)}`;
  return list
    .toLowerCase()
    .split(/[\s,]+/)
    .some((entry) => {
      if (entry === '*' || entry === host) return true;
      if (entry.includes('/')) return isInRange(host, entry);
      const withoutPort = entry.endsWith(port) ? entry.slice(0, -port.length) : entry;
      const name = withoutPort.replace(/^\*?\.|^\[|\]$/g, '');
      return name !== '' && (host === name || host.endsWith(`.${name}`));
    });
}

function isInRange(host: string, cidr: string): boolean {
  const [, network = '', bits] = /^(.+)\/(\d+)$/.exec(cidr) ?? [];
  const [family, most] = net.isIPv4(host) ? (['ipv4', 32] as const) : (['ipv6', 128] as const);
  if (!net.isIP(host) || net.isIP(network) !== net.isIP(host) || Number(bits) > most) return false;
  const range = new net.BlockList();
  range.addSubnet(network, Number(bits), family);
  return range.check(host, family);
}
