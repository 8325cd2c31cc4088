import { existsSync, readFileSync } from 'node:fs';
import { describe, expect, it, onTestFinished } from 'vitest';
import { createLogger } from '#libs/runtime';
import { PATIENTLY, rootedHost } from '../../../libs/hardware/host/linux/linux-host.fixture.ts';
import { startBench, trialOf } from '../../../tests/safety/bench.fixture.ts';
import { OrderDesk } from '../link/order-desk.ts';
import { Loan } from './loan.ts';
import { Neighbour } from './neighbour.ts';
import { CareSettings } from './settings.ts';

const log = createLogger({ level: 'silent' });

/** Trials run on an emulated host, and hooks as real processes. */
function setUp({ drain = ':', undrain = ':', ...timing } = {}) {
  const bench = startBench();
  const { root, host } = rootedHost();
  const hook = (name: string, body: string) => ['/bin/sh', '-c', `echo ${name} >> "$0/calls"; ${body}`, root];
  const settings = CareSettings.parse({
    hooks: { drain: hook('drain', drain), undrain: hook('undrain', undrain), ...timing },
  });
  const told = [];
  let orders = 0;
  async function startAgent(isFit = () => true) {
    const stopping = new AbortController();
    onTestFinished(() => stopping.abort());
    const neighbour = await Neighbour.open({
      host,
      stateDirectory: root,
      settings,
      log,
      onHookRun: (run) => told.push(run),
    });
    const idleSeconds = settings.hooks.undrainAfterSeconds;
    const loan = new Loan({ neighbour, idleSeconds, isFit, log, stopping: stopping.signal });
    let deliver;
    const desk = new OrderDesk(
      await bench.restart(),
      loan,
      async () => {},
      async (report) => deliver(report),
      log,
    );
    onTestFinished(() => desk.close());
    const perform = (changes: object = {}) =>
      new Promise((resolve) => {
        deliver = (report) => resolve(report.result.outcome);
        desk.receive({
          type: 'work',
          runId: 'run',
          orderId: `${++orders}`,
          work: trialOf({ durationSeconds: 5, ...changes }),
        });
      });
    const letGo = () => desk.receive({ type: 'stop', runId: 'run', cancels: null });
    const reboot = () => {
      stopping.abort();
      return bench.machine.powerCut();
    };
    return { loan, perform, letGo, reboot };
  }
  const calls = () => (existsSync(`${root}/calls`) ? readFileSync(`${root}/calls`, 'utf8').trim().split('\n') : []);
  const hasTold = (count: number) => expect.poll(() => told.length, PATIENTLY).toBe(count);
  return { bench, startAgent, calls, told, hasTold };
}

describe('a host with hooks', () => {
  it('is drained once for a session, whatever its reboots, and undrained when that lets go', async () => {
    const { startAgent, calls, hasTold } = setUp();
    const first = await startAgent();
    await first.perform();
    await first.perform();
    await first.reboot();
    const second = await startAgent();
    expect([(await second.perform()).verdict, calls()]).toEqual(['pass', ['drain']]);
    second.letGo();
    await hasTold(2);
    expect(calls()).toEqual(['drain', 'undrain']);
  });

  it('is not drained for a stress run, which tries no offsets', async () => {
    const { startAgent, calls } = setUp();
    await (await startAgent()).perform({ offsets: null });
    expect(calls()).toEqual([]);
  });

  it.each([
    [{ drain: 'echo cannot evict >&2; exit 3' }, /drain hook failed.*status 3: cannot evict/],
    [{ drain: 'sleep 600', timeoutSeconds: 1 }, /did not end within 1 s/],
  ])('gets no offset if the drain fails, and is undrained all the same: %j', async (hooks, detail) => {
    const { bench, startAgent, told, hasTold } = setUp(hooks);
    const agent = await startAgent();
    expect(await agent.perform()).toMatchObject({
      cause: 'refused',
      detail: expect.stringMatching(detail),
      loadSeconds: null,
    });
    expect(bench.machine.offsets()[2]).toBe(-2);
    agent.letGo();
    await hasTold(2);
    expect(told[1].hook).toBe('undrain');
  });

  it('is undrained when the controller stays away, and drained again for the next trial', async () => {
    const { startAgent, calls, hasTold } = setUp({ undrainAfterSeconds: 1 });
    const first = await startAgent();
    await first.perform();
    await first.reboot();
    const second = await startAgent();
    await hasTold(2);
    await second.perform();
    expect(calls().slice(0, 3)).toEqual(['drain', 'undrain', 'drain']);
  });

  it('owes its undrain until that works, and tells of the first failure only', async () => {
    const { startAgent, calls, told } = setUp({ undrain: '[ $(wc -l < "$0/calls") -gt 3 ]' });
    const { perform, loan } = await startAgent();
    await perform();
    for (let attempt = 0; attempt < 4; attempt++) await loan.end();
    expect(calls()).toEqual(['drain', 'undrain', 'undrain', 'undrain']);
    expect(told.map(({ failure }) => failure === null)).toEqual([true, false, true]);
  });

  it('stays drained while trial offsets may be in force', async () => {
    const { startAgent, calls } = setUp();
    const { perform, loan } = await startAgent(() => false);
    await perform();
    await loan.end();
    expect(calls()).toEqual(['drain']);
  });
});
