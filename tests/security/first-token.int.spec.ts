import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { startGateway } from '#services/gateway';
import { startController } from '../../cli/controller/controller.ts';
import { writeDeployment } from '../../cli/controller/secrets/deployment.ts';
import { resetToken } from '../../cli/controller/secrets/reset-token.ts';
import { GatewayClient } from '../../cli/targets/gateway-client.ts';
import { cliJson, tempDirectory } from '../support/cli.ts';
import { quietLog } from '../support/rack.ts';
import { startTestNats, startTestPostgres } from '../support/servers.ts';
import { readLog } from './security.fixture.ts';

let common;
let servers;

beforeAll(async () => {
  servers = await Promise.all([startTestPostgres(), startTestNats()]);
  common = {
    databaseUrl: servers[0].url,
    natsUrl: servers[1].url,
    listen: { address: '127.0.0.1', port: 0 },
    log: quietLog,
    signal: new AbortController().signal,
  };
});

afterAll(() => Promise.all(servers.map((server) => server.stop())));

async function started(starting) {
  const service = await starting;
  onTestFinished(() => service.stop());
  return { ...service, as: (token) => new GatewayClient({ url: service.url, token }) };
}

const refused = (request, code = 'unauthorized') => expect(request).rejects.toMatchObject({ code });

it("revokes the gateway's own tokens for good, and lets whoever has the data folder back in", async () => {
  const directory = tempDirectory();
  const up = () => started(startController({ ...common, directory, fleet: null }));
  const first = await up();
  const settings = { ...common, token: first.token, metricsToken: 'cf_for-prometheus' };
  const beside = await started(startGateway(settings));
  await refused(first.as(first.token).request('DELETE', 'tokens/admin'), 'last_admin');

  const { token: ada } = await first.as(first.token).request('POST', 'tokens', { name: 'ada', role: 'admin' });
  const stream = await fetch(`${beside.url}/api/v1/events`, { headers: { authorization: `Bearer ${first.token}` } });
  await first.as(ada).request('DELETE', 'tokens/admin');
  await refused(first.as(first.token).get('hosts'));
  await expect(stream.text()).rejects.toThrow('terminated');
  await beside.as(ada).request('DELETE', 'tokens/metrics');
  await refused(beside.as(settings.metricsToken).get('hosts'));
  expect((await beside.as(ada).get('tokens')).tokens).toMatchObject([{ name: 'ada' }]);
  await refused(first.as(ada).request('DELETE', 'tokens/ada'), 'last_admin');
  expect((await readLog(first.as(ada))).at(-2)).toMatchObject({ actor: 'ada', event: { name: 'admin' } });

  await first.stop();
  const alone = await started(startGateway(settings));
  await refused(alone.as(first.token).get('whoami'), 'no_responder');
  const scrape = (token) => fetch(`${alone.url}/metrics`, { headers: { authorization: `Bearer ${token}` } });
  for (const revoked of [first.token, settings.metricsToken]) {
    const answer = await scrape(revoked);
    expect([answer.status, await answer.text()]).toEqual([503, expect.stringContaining('which tokens are revoked')]);
  }
  const health = await (await fetch(`${alone.url}/healthz`)).json();
  expect(health).toMatchObject({ status: 'failing', checks: { nats: true, orchestrator: false } });

  const second = await up();
  expect(await second.as(second.token).get('whoami')).toEqual({ name: 'admin', role: 'admin' });
  for (const gateway of [second, alone]) await refused(gateway.as(first.token).get('whoami'));
  expect((await scrape(settings.metricsToken)).status).toBe(401);

  const { token } = (await cliJson(['token', 'reset', '--data', directory])).json;
  await second.stop();
  const third = await up();
  expect(third.token).toBe(token);
  await refused(third.as(second.token).get('whoami'));
});

describe('a reset', () => {
  const deployment = {
    names: ['fleet.test'],
    tls: 'generated',
    port: 7700,
    natsPort: 4222,
    natsAddress: 'nats:4222',
    postgresAddress: 'postgres:5432',
    natsData: '/data',
  };

  it.each([
    ['admin', 'client.json'],
    ['metrics', 'prometheus/token'],
  ])('of %s leaves a folder from init just as init would write it', async (name, file) => {
    const directory = tempDirectory();
    await writeDeployment(directory, deployment);
    const token = await resetToken(directory, name);
    for (const holder of [file, 'gateway/service.json']) {
      expect(readFileSync(join(directory, holder), 'utf8')).toContain(token);
    }
    expect(statSync(join(directory, 'gateway/service.json')).mode & 0o777).toBe(0o644);
    expect((await writeDeployment(directory, deployment)).changed).toEqual([]);
  });

  it('refuses a folder that holds no token', async () => {
    await expect(resetToken(tempDirectory(), 'admin')).rejects.toThrow('holds no admin token');
  });
});
