import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { connect } from 'nats';
import { redfishBmc } from '#libs/bmc';
import { natsOptions } from '#libs/bus';
import { PowerCycleLimits, SUBJECTS } from '#libs/contracts';
import { startEmulatedBmc } from '#libs/emulator';
import { startOrchestrator } from '#services/tuner-orchestrator';
import { eventually } from '../support/cli.ts';
import { quietLog, type Rack, sixCores } from '../support/rack.ts';
import { freezing, ONE_STEP, SHORT, until } from './scenes.ts';

const GOVERNOR = '/sys/devices/system/cpu/cpufreq/policy0/scaling_governor';
const CRASHING = { maxOffset: -15, startOffset: -15, autoValidate: false };

/** `d` and `e` share a rack, and are in service. `f` crashes, and its BMC refuses the controller. */
export const MORE_HOSTS = [
  ...['d', 'e'].map((name) => sixCores(name, {}, { labels: { rack: 'r2' } })),
  freezing('f', { bmc: false, labels: { rack: 'r3' } }),
];

const untilLogged = (rack: Rack, host: string, words: RegExp) =>
  until(rack, `hosts/${host}/timeline`, ({ entries }) => entries.some(({ text }) => words.test(text)));

const untilFree = (rack: Rack, hosts: string) =>
  until(rack, `hosts?hosts=${hosts}`, (view) => view.hosts.every(({ job, online }) => online && !job));

const untilApplied = (rack: Rack) =>
  until(rack, 'profiles?hosts=d,e', ({ hosts }) =>
    hosts.every(({ state, profile }) => state === 'applied' && profile.backOffs.length === 0),
  );

async function rollBackAndRetune(rack: Rack) {
  const { api } = rack;
  await rack.tune('d,e', ONE_STEP);
  for (const host of ['d', 'e']) await rack.reaches(host, 'completed');
  const { rollout } = await api.request('POST', 'rollouts', { hosts: 'd,e', options: { ...SHORT, soakSeconds: 4000 } });
  await until(rack, `rollouts/${rollout.id}`, ({ waves }) => waves[0].hosts[0].status === 'applied');
  await api.request('POST', `rollouts/${rollout.id}/abort`, {});
  await until(rack, `rollouts/${rollout.id}`, ({ status }) => status === 'halted');
  await untilFree(rack, 'd,e');
  await api.request('POST', 'rollouts', { hosts: 'd,e', options: SHORT });
  await untilApplied(rack);
  await untilFree(rack, 'd,e');
  await api.request('PUT', 'profiles/policy', { hosts: 'e', onStale: 'retune' });
  await api.request('POST', 'emulator/flash-bios', { hosts: 'e', bios: '2.0' });
  await until(rack, 'profiles?hosts=e', ({ hosts }) => hosts[0].profile.context.bios === '2.0');
  await untilFree(rack, 'd,e');
}

/** Then the rack loses power, and comes back with its policy and its profiles whole. */
async function deferAndDrift(rack: Rack) {
  const { api } = rack;
  const untilState = (state: string) => until(rack, 'policy-hosts?hosts=d', ({ hosts }) => hosts[0].state === state);
  const apply = async (drift: string) => {
    const rules = [{ name: 'main', hosts: 'rack=r2', settings: { pstates: { governor: 'performance' } } }];
    await api.request('POST', 'policies', {
      source: JSON.stringify({ version: 1, name: 'kept', drift, checkSeconds: 1, rules }),
    });
    await until(rack, 'policy-hosts?hosts=d,e', ({ hosts }) => hosts.every(({ pending }) => pending.length === 0));
    await until(rack, 'policies/kept', ({ rollout }) => rollout.status === 'completed');
  };
  await api.request('POST', 'stress-runs', { hosts: 'e', options: { cores: [0], seconds: 6000 } });
  await apply('report');
  rack.machine('d').writeFile(GOVERNOR, 'powersave');
  await untilState('drifted');
  rack.machine('d').writeFile(GOVERNOR, 'performance');
  await untilState('applied');
  await apply('mend');
  rack.machine('d').writeFile(GOVERNOR, 'powersave');
  await eventually(() => assert.equal(rack.machine('d').readFile(GOVERNOR), 'performance'));
  await untilFree(rack, 'd,e');
  await api.request('POST', 'emulator/power-cut', { hosts: 'd,e' });
  await untilLogged(rack, 'd', /power cut/i);
  await untilApplied(rack);
}

async function abortAndReset(rack: Rack) {
  await rack.api.request('POST', `sessions/${(await rack.session('f')).id}/abort`, {});
  await rack.api.request('POST', 'emulator/power-cut', { hosts: 'f' });
  await untilFree(rack, 'f');
}

/** Frozen after it has answered the ping, and before its order has reached it. */
async function freezeUnderOrders(rack: Rack, nats) {
  const freezeAtNextOrder = async () => {
    nats.subscribe(SUBJECTS.orders('f'), { max: 1, callback: () => rack.machine('f').freeze() });
    await nats.flush();
  };
  await freezeAtNextOrder();
  await rack.tune('f', ONE_STEP);
  await eventually(() => assert(rack.machine('f').frozen));
  await abortAndReset(rack);
  await rack.reaches('f', 'aborted');
  await freezeAtNextOrder();
  await rack.api.request('PUT', 'co', { hosts: 'f', cores: [0], offset: -3 });
  await rack.api.request('POST', 'emulator/power-cut', { hosts: 'f' });
  await untilFree(rack, 'f');
}

/** A second orchestrator has the wrong password for its BMC. The next session skips the trial that froze it. */
async function failToPowerCycle(rack: Rack) {
  const server = await startEmulatedBmc({ onReset() {} });
  const limits = PowerCycleLimits.parse({ silenceSeconds: 30, minIntervalSeconds: 60, maxWithoutBoot: 1 });
  const power = { bmc: redfishBmc({ ...server, password: 'wrong' }), limits, clockRate: 60 };
  const { databaseUrl, natsUrl } = rack;
  const common = { databaseUrl, natsUrl, log: quietLog, signal: new AbortController().signal };
  const orchestrator = await startOrchestrator({ ...common, remotePower: new Map([['f', power]]) });
  const options = { ...CRASHING, searchDurationSeconds: 600 };
  try {
    await rack.tune('f', options);
    await untilLogged(rack, 'f', /Not power-cycled/);
  } finally {
    await Promise.all([orchestrator.stop(), server.close()]);
  }
  await abortAndReset(rack);
  await rack.tune('f', options);
  await until(rack, 'sessions?hosts=f', ({ hosts }) => hosts[0].trials > 0 || rack.machine('f').frozen);
  await abortAndReset(rack);
}

async function crashIntoQuarantine(rack: Rack) {
  for (const core of [1, 2, 3]) {
    await rack.api.request('POST', 'stress-runs', { hosts: 'f', options: { cores: [core], seconds: 86_400 } });
    await eventually(() =>
      assert(
        rack
          .machine('f')
          .runningProcesses()
          .some(({ cpus }) => cpus.includes(core) && cpus.length <= 2),
      ),
    );
    await rack.api.request('POST', 'emulator/power-cut', { hosts: 'f' });
    await untilFree(rack, 'f');
  }
}

/** An emulated host has no hooks and is never reset for heat, so these two reports are sent in its agent's name. */
async function reportWhatCannotBeEmulated(rack: Rack, nats) {
  const step = { type: 'CrashExcused', reason: 'The host was reset because it was too hot.' };
  for (const report of [
    { type: 'hook', messageId: randomUUID(), run: { hook: 'drain', failure: '/drain ended with status 1.' } },
    { type: 'service', notice: { id: randomUUID(), step } },
  ]) {
    await nats.jetstream().publish(SUBJECTS.reports('d'), JSON.stringify(report));
  }
  await untilLogged(rack, 'd', /too hot/);
}

/** The events that a healthy rack seldom logs. */
export async function playRareScenes(rack: Rack) {
  const nats = await connect(natsOptions(rack.natsUrl, 'scenes'));
  const inTurn = async (...scenes) => {
    for (const scene of scenes) await scene(rack, nats);
  };
  await Promise.all([
    inTurn(rollBackAndRetune, deferAndDrift, reportWhatCannotBeEmulated),
    inTurn(freezeUnderOrders, failToPowerCycle, crashIntoQuarantine),
  ]).finally(() => nats.close());
}
