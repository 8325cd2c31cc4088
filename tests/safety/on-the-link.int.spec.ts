import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { Bus } from '#libs/bus';
import { Report, SUBJECTS } from '#libs/contracts';
import { Agent, Limits } from '#services/node-agent';
import { eventually } from '../support/cli.ts';
import { holdLoad } from '../support/held-load.ts';
import { quietLog } from '../support/rack.ts';
import { startTestNats } from '../support/servers.ts';
import { BASELINE, never, STATE_DIRECTORY, startBench, trialOf } from './bench.fixture.ts';

let nats;
let bus;
let hosts = 0;

beforeAll(async () => {
  nats = await startTestNats();
  bus = await Bus.connect(nats.url, 'test', quietLog, never);
  await bus.ensureStreams();
});

afterAll(async () => {
  await bus.close();
  await nats.stop();
});

/** An agent on a real NATS, with the test as its controller. */
async function startLink(options = {}) {
  const name = `host-${++hosts}.rack`;
  const bench = startBench(options);
  const reports = [];
  bus.listen(SUBJECTS.reports(name), Report, (message) => message.type === 'work' && reports.push(message.report));
  await bus.flush();
  const startAgent = async () => {
    const settings = { name, labels: {}, emulated: true, stateDirectory: STATE_DIRECTORY, limits: Limits.parse({}) };
    const agent = new Agent({ ...settings, host: bench.rig.host, natsUrl: async () => nats.url, log: quietLog });
    onTestFinished(() => agent.disconnect());
    await agent.start();
    return agent;
  };
  return {
    ...bench,
    name,
    reports,
    startAgent,
    agent: await startAgent(),
    send: (order) => bus.store(SUBJECTS.orders(name), { runId: 'run', ...order }),
    reported: (count) => eventually(() => expect(reports).toHaveLength(count)),
    loading: () => eventually(() => expect(bench.machine.offsets()[2]).toBe(-20)),
  };
}

const work = (orderId, changes) => ({ type: 'work', orderId, work: trialOf(changes) });

describe('rule 2: a redelivered order is not run twice', () => {
  it('is answered with the report it had, also by a new agent', async () => {
    const { machine, agent, send, reports, reported, startAgent } = await startLink();
    await send(work('first'));
    await reported(1);
    const commandsSent = machine.smuCommands.length;
    await send(work('first'));
    await reported(2);
    expect(machine.smuCommands).toHaveLength(commandsSent);
    await agent.stop();
    await startAgent();
    await send(work('first'));
    await reported(4);
    expect(new Set(reports.map((report) => JSON.stringify(report))).size).toBe(1);
  });

  it('says nothing about an offset once later orders have run', async () => {
    const { send, reports, reported } = await startLink();
    await send(work('first'));
    await reported(1);
    await send(work('second'));
    await reported(2);
    await send(work('first'));
    await reported(3);
    expect(reports[2]).toMatchObject({
      orderId: 'first',
      hostSeconds: 0,
      result: { outcome: { cause: 'interrupted' } },
    });
  });
});

describe('rule 3: a trial cleans up whether or not the controller is reachable', () => {
  it('ends at the baseline with the link down, and reports at the next start', async () => {
    const { machine, agent, send, loading, reports, reported, killAgent, startAgent, open } = await startLink();
    const { started, release } = holdLoad(machine);
    await send(work('alone'));
    await Promise.all([started, loading()]);
    await agent.disconnect();
    release();
    await eventually(async () => expect((await open()).lastReport).not.toBeNull());
    expect(machine.offsets()).toEqual(BASELINE);
    expect(machine.runningProcesses()).toEqual([]);
    expect(reports).toEqual([]);
    await killAgent();
    await startAgent();
    await reported(1);
    expect(reports[0]).toMatchObject({ orderId: 'alone', result: { outcome: { verdict: 'pass' } } });
  });
});

describe('an agent', () => {
  it('waits for a busy host, if the last agent left it on trial offsets', async () => {
    const { rig, machine, agent, send, loading, reports, reported, killAgent, startAgent } = await startLink({
      speed: 30,
    });
    await send(work('cut-short', { durationSeconds: 86_400 }));
    await loading();
    await agent.disconnect();
    await killAgent();
    const lock = await rig.host.files.lock('/sys/devices/system/cpu', 0);
    const starting = startAgent();
    await rig.host.clock.sleep(10_000);
    await lock.release();
    await starting;
    expect(machine.offsets()).toEqual(BASELINE);
    await reported(1);
    expect(reports[0].result.outcome.cause).toBe('interrupted');
  });

  it('ends its trial at the baseline when it is stopped, and blames no offset', async () => {
    const { machine, agent, send, loading, reports, reported } = await startLink({ speed: 30 });
    await send(work('long', { durationSeconds: 86_400 }));
    await loading();
    await agent.stop();
    expect(machine.offsets()).toEqual(BASELINE);
    await reported(1);
    expect(reports[0].result.outcome).toMatchObject({ verdict: 'inconclusive', cause: 'interrupted' });
  });

  it('reports work that was cancelled before its order arrived, without running it', async () => {
    const { send, reports, reported } = await startLink();
    await send({ type: 'stop', cancels: { orderId: 'unseen', work: trialOf() } });
    await reported(1);
    expect(reports[0]).toMatchObject({
      orderId: 'unseen',
      result: { outcome: { cause: 'cancelled', loadSeconds: null } },
    });
  });

  it('drops a malformed order and takes the next', async () => {
    const { send, reports, reported } = await startLink();
    await send({ type: 'work', orderId: 'bad', work: { kind: 'run' } });
    await send(work('good'));
    await reported(1);
    expect(reports[0].orderId).toBe('good');
  });

  it('does not take a name that another agent has', async () => {
    await expect((await startLink()).startAgent()).rejects.toThrow('is connected already');
  });
});
