import http from 'node:http';
import https from 'node:https';
import net from 'node:net';
import tls from 'node:tls';
import { hostOf, portOf } from './address';
import type { Hop } from './proxy';
import type { Route } from './settings';

/** Seconds to open a connection. A host that drops packets must not cost a whole timeout. */
export const CONNECT_TIMEOUT = 5;

/** Seconds that an unused connection is kept, so that the rounds of a watch do not pile them up. */
const IDLE_TIMEOUT = 4;

type Opened = (error: Error | null, socket?: net.Socket) => void;

/** Keeps connections to one origin open between requests. Idle ones do not hold the process. */
export function createAgent(target: URL, route: Route, proxy?: Hop): http.Agent {
  const { Agent } = target.protocol === 'https:' ? https : http;
  const agent = new Agent({ keepAlive: true, timeout: IDLE_TIMEOUT * 1000 });
  return Object.assign(agent, {
    createConnection(_options: unknown, opened: Opened): void {
      open(target, route, proxy).then((socket) => opened(null, socket), opened);
    },
  });
}

async function open(target: URL, route: Route, proxy?: Hop): Promise<net.Socket> {
  const hop = proxy?.url ?? target;
  let socket = net.connect({ host: hostOf(hop), port: portOf(hop), noDelay: true });
  const giveUp = (): void => void socket.destroy(failure('CONNECT_TIMEOUT'));
  const timer = setTimeout(giveUp, CONNECT_TIMEOUT * 1000).unref();
  // Until a request takes it, the request's own timer holds the process, and ends with the request.
  socket.unref();
  try {
    await ready(socket, 'connect');
    if (proxy && hop.protocol === 'https:') {
      await ready((socket = secured(socket, hop, {})), 'secureConnect');
    }
    if (target.protocol === 'https:') {
      if (proxy) await tunnel(socket, target, proxy);
      await ready((socket = secured(socket, target, route)), 'secureConnect');
    }
    return socket;
  } catch (error) {
    socket.destroy();
    throw error;
  } finally {
    clearTimeout(timer);
  }
}

function ready(socket: net.Socket, event: string): Promise<void> {
  return new Promise((resolve, reject) => socket.once(event, resolve).on('error', reject));
}

function secured(socket: net.Socket, url: URL, route: Route): tls.TLSSocket {
  const host = route.tls?.servername ?? hostOf(url);
  return tls.connect({ ...route.tls, socket, host, servername: net.isIP(host) ? '' : host });
}

/** axios can tunnel too, but anew for every request, and it waits for ever on a silent proxy. */
function tunnel(socket: net.Socket, target: URL, proxy: Hop): Promise<void> {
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
