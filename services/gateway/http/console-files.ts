import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import type { NestFastifyApplication } from '@nestjs/platform-fastify';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { CorefleetError } from '#libs/contracts';

/** All that is served, by path. No request names a file. */
const FILES: Readonly<Record<string, readonly [name: string, type: string]>> = {
  '/': ['index.html', 'text/html; charset=utf-8'],
  '/console/main.js': ['main.js', 'text/javascript; charset=utf-8'],
  '/console/main.css': ['main.css', 'text/css; charset=utf-8'],
  '/console/icon.svg': ['icon.svg', 'image/svg+xml'],
  '/console/inter-latin-wght-normal.woff2': ['inter-latin-wght-normal.woff2', 'font/woff2'],
};

const CONTENT_SECURITY_POLICY = [
  "default-src 'none'",
  ...['script', 'style', 'font', 'img', 'connect'].map((kind) => `${kind}-src 'self'`),
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  // The browser then refuses to parse any string as HTML, whichever library tries.
  "require-trusted-types-for 'script'",
].join('; ');

const HEADERS = {
  'content-security-policy': CONTENT_SECURITY_POLICY,
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'no-referrer',
  'cache-control': 'no-cache',
  vary: 'accept-encoding',
};

interface Loaded {
  readonly plain: Buffer;
  readonly gzipped: Buffer;
  readonly etag: string;
}

async function load(name: string): Promise<Loaded> {
  try {
    const plain = await readFile(createRequire(import.meta.url).resolve(`#console/${name}`));
    const etag = `W/"${createHash('sha256').update(plain).digest('base64url')}"`;
    return { plain, gzipped: await promisify(gzip)(plain), etag };
  } catch (cause) {
    throw new CorefleetError('unavailable', 'not_built', 'The console is not built. Run: npm run compile', { cause });
  }
}

/** Open to all: these files are the same for every fleet, and the page asks for the token. */
export function serveConsole(app: NestFastifyApplication): void {
  const server = app.getHttpAdapter().getInstance();
  for (const [path, [name, type]] of Object.entries(FILES)) {
    let file: Loaded | undefined;
    server.get(path, async ({ headers }: FastifyRequest, reply: FastifyReply) => {
      file ??= await load(name);
      reply.headers({ ...HEADERS, etag: file.etag });
      if (headers['if-none-match'] === file.etag) return reply.status(304).send();
      if (!/\bgzip\b(?!;\s*q=0(\.0*)?\s*(,|$))/.test(headers['accept-encoding'] ?? ''))
        return reply.type(type).send(file.plain);
      return reply.type(type).header('content-encoding', 'gzip').send(file.gzipped);
    });
  }
}
