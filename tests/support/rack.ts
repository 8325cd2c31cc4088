import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseFleet } from '#libs/emulator';
import { createLogger, Shutdown } from '#libs/runtime';
import { type ControllerOptions, startController } from '../../cli/controller/controller.ts';
import { GatewayClient } from '../../cli/targets/gateway-client.ts';
import { eventually } from './cli.ts';
import { startTestNats, startTestPostgres } from './servers.ts';

export const quietLog = createLogger({ level: process.env.COREFLEET_LOG_LEVEL ?? 'silent' });

/** Tuning options that end in a few dozen trials. */
export const QUICK = {
  strategy: 'classic',
  coarseStep: 15,
  fineStep: 5,
  searchDurationSeconds: 20,
  confirmDurationSeconds: 30,
  validateDurationSeconds: 30,
  guardBand: 14,
};

/** A six-core host whose cores all have these limits, and fail at once past them. */
export const sixCores = (name: string, limits: object = {}, more: object = {}) => ({
  name,
  cpu: '5600X',
  silicon: {
    firstFailureSeconds: 1,
    dieLimits: [-99],
    cores: Array(6).fill({ light: -99, heavy: -99, transient: -99, ...limits }),
  },
  ...more,
});

/** The real services on real servers, in this process, so that a test can reach into its emulated machines. */
export async function startRack(hosts: object[], options: Partial<ControllerOptions> = {}) {
  const shutdown = new Shutdown();
  const directory = mkdtempSync(join(tmpdir(), 'corefleet-test-'));
  shutdown.add(() => rmSync(directory, { recursive: true, force: true }));
  const [postgres, nats] = await Promise.all([startTestPostgres(), startTestNats()]);
  shutdown.add(() => Promise.all([postgres.stop(), nats.stop()]));
  const controller = await startController({
    directory,
    listen: { address: '127.0.0.1', port: 0 },
    databaseUrl: postgres.url,
    natsUrl: nats.url,
    fleet: hosts.length > 0 ? parseFleet({ seed: 1, hosts }) : null,
    log: quietLog,
    signal: new AbortController().signal,
    ...options,
  });
  shutdown.add(() => controller.stop());
  const { url, token, ca } = controller;
  const api = new GatewayClient({ url, token, ca });
  const host = (name: string) => {
    const found = controller.emulated.find(({ spec }) => spec.name === name);
    if (!found) throw new Error(`No emulated host is named ${name}.`);
    return found;
  };
  const session = async (name: string) => (await api.get('sessions', { hosts: name })).hosts[0];
  return {
    url,
    token,
    ca,
    api,
    databaseUrl: postgres.url,
    natsUrl: controller.natsUrl,
    env: { COREFLEET_URL: url, COREFLEET_TOKEN: token, COREFLEET_CA: ca },
    host,
    machine: (name: string) => host(name).machine,
    session,
    tune: (selector: string, tuning: object = {}, more: object = {}) =>
      api.request('POST', 'campaigns', { hosts: selector, options: { ...QUICK, ...tuning }, ...more }),
    /** The host's latest session, once it has this status and no order out. */
    reaches: (name: string, status: string) =>
      eventually(async () => {
        const found = await session(name);
        if (found?.status !== status || found.stopping)
          throw new Error(`${name} is ${found?.status}: ${found?.reason}`);
        return found;
      }),
    stop: () => shutdown.run(),
  };
}

export type Rack = Awaited<ReturnType<typeof startRack>>;
