import { expect, it } from 'vitest';
import { type OperationOutput, toProblem } from '#libs/contracts';
import { type Host, openSnapshot, unpackSnapshot } from '#libs/hardware';
import { loadAgentConfig, Worker } from '#services/node-agent';
import { saveSnapshot } from '../../cli/recordings/folder.ts';
import { startMachine, uniformSpec } from '../../libs/emulator/emulator.fixture.ts';
import { tempDirectory } from '../support/cli.ts';
import { needShared, shared } from '../support/requirements.ts';

const READS: [string, Record<string, unknown>?][] = [
  ...['topology', 'pstates', 'cstates', 'uncore', 'pmqos', 'aspm', 'smu'].map((group): [string] => [`${group}.info`]),
  ...['memory', 'doctor', 'co', 'pbo'].map((group): [string] => [`${group}.get`]),
  ['smu.table'],
  ['tpmi.read'],
  ['pstates.info', { properties: ['epp', 'epb'], mechanisms: ['msr'] }],
  ['uncore.info', { mechanisms: ['tpmi'] }],
  ['cstates.info', { usage: true, target: { cpus: '1' } }],
];

async function workerOn(host: Host, root: string) {
  return Worker.open(host, { ...(await loadAgentConfig({ root })), role: 'local' });
}

async function answersOf(worker: Worker, reads = READS) {
  const answers: unknown[] = [await worker.inventory()];
  for (const [name, input = {}] of reads) answers.push([name, await worker.answer(name, input).catch(toProblem)]);
  return answers;
}

/** A worker on the host, and one on a snapshot of it. */
async function pairOf(host: Host) {
  const live = await workerOn(host, tempDirectory());
  const { archive } = (await live.answer('snapshot.take', {})) as OperationOutput<'snapshot.take'>;
  const folder = tempDirectory();
  await saveSnapshot(folder, unpackSnapshot(archive));
  return { live, recorded: await workerOn(openSnapshot(folder), folder) };
}

it.for(['adl0', 'rpl0'])('a snapshot of the recorded %s answers as that does', async (name, context) => {
  needShared(context);
  const { live, recorded } = await pairOf(openSnapshot(shared('pepc-recordings', name)));
  expect(await answersOf(recorded)).toEqual(await answersOf(live));
});

it.for(['5900X', '9950X3D'])('a snapshot of an emulated %s answers as that does, and changes nothing', async (cpu) => {
  const { host, machine } = startMachine(uniformSpec({}, {}, { cpu, baseline: -4 }));
  const { live, recorded } = await pairOf(host);
  expect(machine.smuCommands.map(({ name }) => name).filter((name) => !/^(get|test|version)/.test(name))).toEqual([]);
  expect(machine.faults).toEqual([]);

  // The emulated host's counters have moved on since.
  const timeless = READS.filter(([, input]) => !input?.usage);
  expect(await answersOf(recorded, timeless)).toEqual(await answersOf(live, timeless));
  const [then, now] = (await Promise.all(
    [recorded, live].map((one) => one.answer('sensors.get', {})),
  )) as OperationOutput<'sensors.get'>[];
  const withoutRates = ({ cores, packagePowerWatts: _, ...rest }) => ({
    ...rest,
    cores: cores.map((core) => ({ ...core, usagePercent: null, powerWatts: null })),
  });
  expect(withoutRates(then)).toEqual(withoutRates(now));
  expect(then.packagePowerWatts).toBeCloseTo(now.packagePowerWatts, 1);
});
