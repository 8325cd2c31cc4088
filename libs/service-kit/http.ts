import { createServer, type RequestListener, STATUS_CODES } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import type { Duplex } from 'node:stream';
import { FastifyAdapter, type NestFastifyApplication } from '@nestjs/platform-fastify';
import type { FastifyReply } from 'fastify';
import { CorefleetError, LIMITS, messageOf } from '#libs/contracts';
import { requireSafeListen } from '#libs/runtime';

export interface Listen {
  readonly address: string;
  /** 0 takes a free one. */
  readonly port: number;
  /** Both in PEM. */
  readonly tls?: { readonly cert: string; readonly key: string };
  /** Beyond loopback, this or `tls` is needed. */
  readonly allowPlaintext?: boolean;
}

function refuseBadUrl({ message }: Error, _request: unknown, reply: FastifyReply): void {
  void reply.status(400).send({ error: { kind: 'input', code: 'invalid_request', message } });
}

const HTTP_FAULTS: Readonly<Record<string, readonly [status: number, message: string]>> = {
  HPE_HEADER_OVERFLOW: [
    431,
    `The URL and headers are over ${LIMITS.requestHeaderBytes / 1024} KiB. Use a glob or a label.`,
  ],
  ERR_HTTP_REQUEST_TIMEOUT: [408, `The request took over ${LIMITS.requestSeconds} s to arrive. Send it again.`],
};

/** What Node refuses before there is a request still gets an error of the usual form. */
function refuseBadHttp({ code = '' }: NodeJS.ErrnoException, socket: Duplex): void {
  const [status, message] = HTTP_FAULTS[code] ?? [400, 'This is not an HTTP request. Check http:// or https://.'];
  const body = JSON.stringify({ error: { kind: 'input', code: 'invalid_request', message } });
  const headers = `Connection: close\r\nContent-Type: application/json\r\nContent-Length: ${body.length}`;
  if (socket.writable) socket.write(`HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\n${headers}\r\n\r\n${body}`);
  socket.destroy();
}

/** Longer than a proxy's usual minute, so that the proxy closes an idle connection first. */
const KEEP_ALIVE_MS = 72_000;

export function httpAdapter(tls: Listen['tls']): FastifyAdapter {
  const limits = {
    maxHeaderSize: LIMITS.requestHeaderBytes,
    requestTimeout: LIMITS.requestSeconds * 1000,
    connectionsCheckingInterval: 2000,
    keepAliveTimeout: KEEP_ALIVE_MS,
  };
  return new FastifyAdapter({
    serverFactory: (handle: RequestListener) =>
      tls ? createTlsServer({ ...limits, cert: tls.cert, key: tls.key }, handle) : createServer(limits, handle),
    bodyLimit: LIMITS.requestBodyBytes,
    // A host's name is the longest thing in a path.
    routerOptions: { maxParamLength: 256 },
    // An event stream never ends by itself, and would hold up a shutdown.
    forceCloseConnections: true,
    frameworkErrors: refuseBadUrl,
    clientErrorHandler: refuseBadHttp,
  });
}

export async function listen(app: NestFastifyApplication, where: Listen): Promise<string> {
  const { address, port, tls, allowPlaintext } = where;
  requireSafeListen(address, Boolean(tls || allowPlaintext));
  try {
    await app.listen(port, address);
    return (await app.getUrl()).replace(/^http:/, tls ? 'https:' : 'http:');
  } catch (error) {
    const message = `Cannot listen on ${address} port ${port}: ${messageOf(error)}. Choose another with --port.`;
    throw new CorefleetError('failed', 'cannot_listen', message, { cause: error });
  }
}
