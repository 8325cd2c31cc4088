import dns from 'node:dns';
import { ClientNats } from '@nestjs/microservices';
import { afterAll, afterEach, beforeAll, describe, expect, it, vi } from 'vitest';
import { createLogger } from '#libs/runtime';
import { startTestNats, type TestServer } from '../../tests/support/servers.ts';
import { connectNats, natsOptions } from './connection.ts';

let nats: TestServer;

beforeAll(async () => {
  nats = await startTestNats();
});
afterAll(() => nats.stop());
afterEach(() => vi.restoreAllMocks());

describe('a server that /etc/hosts names', () => {
  it.each([
    [
      'the bus',
      (url: string) => connectNats(url, 'test', createLogger({ level: 'silent' }), AbortSignal.timeout(30_000)),
    ],
    ["Nest's transport", (url: string) => new ClientNats(natsOptions(url, 'test')).connect()],
  ])('is reached by %s with no question to DNS', async (_, connect) => {
    const questions = (['resolve4', 'resolve6'] as const).map((name) =>
      vi.spyOn(dns, name).mockImplementation((_host, answer) => answer(new Error('No test asks a DNS server.'))),
    );
    await (await connect(nats.url.replace('127.0.0.1', 'localhost'))).close();
    for (const question of questions) expect(question).not.toHaveBeenCalled();
  });
});

it.each([
  ['tls://bus.example:4222', 'bus.example'],
  ['tls://bus.example:4222?servername=other.example', 'other.example'],
  ['tls://[::1]:4222', undefined],
])('names the server of %s in the TLS handshake as %s', (url, servername) => {
  expect(natsOptions(url, 'test').tls.servername).toBe(servername);
});
