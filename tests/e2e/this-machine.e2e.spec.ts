import { chmodSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { parseCpuList } from '#libs/contracts';
import { createLinuxHost, readMachine } from '#libs/hardware';
import {
  cli,
  cliJson,
  descendantsOf,
  eventually,
  startCli,
  startProgram,
  stillAlive,
  tempDirectory,
  tempFile,
} from '../support/cli.ts';
import { startRack } from '../support/rack.ts';
import { needTool, repoRoot } from '../support/requirements.ts';

// Everything that takes this machine's own lock is in this one file, since files run side by side.

const { cores } = await readMachine(createLinuxHost());
const { core, cpus } = cores[1] ?? cores[0];

/** Keeps the journal out of /var/lib. */
const ownState = () => ({ COREFLEET_AGENT_CONFIG: tempFile('agent.yaml', `stateDirectory: ${tempDirectory()}\n`) });

const stress = (target, seconds, backend = 'stress-ng') =>
  `stress run ${target} --backend ${backend} --cores ${core} --seconds ${seconds} --json`;

/** For a run that a test looks into and then ends. It must not end first by itself. */
const ENDLESS_SECONDS = 600;

function startEndless(env, backend?: string) {
  const run = startCli(stress('--local', ENDLESS_SECONDS, backend), env);
  onTestFinished(async () => void (await run.stop('SIGINT')));
  return run;
}

/** The process that does the work, once it has used a second of CPU time. */
const busyWorkerOf = (pid, name = /^stress-ng/) =>
  eventually(() => {
    const worker = descendantsOf(pid).findLast(({ command }) => name.test(command));
    const fields = readFileSync(`/proc/${worker.pid}/stat`, 'utf8').split(') ')[1].split(' ');
    expect(Number(fields[11])).toBeGreaterThan(100);
    return { pid: worker.pid, cpu: Number(fields[36]) };
  });

describe('a local stress run', () => {
  it('really loads the core it was given, keeps other writers out until it ends, and passes', async (context) => {
    needTool(context, 'stress-ng');
    const env = ownState();
    const run = startEndless(env);
    expect(cpus).toContain((await busyWorkerOf(run.child.pid)).cpu);
    const [, ownCpus] = /^Cpus_allowed_list:(.*)$/m.exec(readFileSync(`/proc/${run.child.pid}/status`, 'utf8'));
    expect(parseCpuList(ownCpus).some((cpu) => cpus.includes(cpu))).toBe(cores.length === 1);
    expect(await cli(stress('--local', 1), env)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('Another corefleet'),
    });
    await run.stop('SIGINT');
    const { code, stdout } = await cli(stress('--local', 2), env);
    expect({ code, cores: JSON.parse(stdout).hosts[0].cores }).toMatchObject({
      code: 0,
      cores: [{ core, verdict: 'pass' }],
    });
  });

  it('gives a crash verdict when its worker is killed', async (context) => {
    needTool(context, 'stress-ng');
    const run = startEndless(ownState());
    process.kill((await busyWorkerOf(run.child.pid)).pid, 'SIGKILL');
    const { code, stdout } = await run.finished;
    expect({ code, cores: JSON.parse(stdout).hosts[0].cores }).toMatchObject({
      code: 1,
      cores: [{ core, verdict: 'crash' }],
    });
  });

  it.for(['SIGINT', 'SIGKILL'])('leaves no load behind after %s', async (signal, context) => {
    needTool(context, 'stress-ng');
    const run = startEndless(ownState());
    await busyWorkerOf(run.child.pid);
    const started = descendantsOf(run.child.pid);
    expect((await run.stop(signal)).code).not.toBe(0);
    await eventually(() => expect(stillAlive(started)).toEqual([]), 20_000);
  });
});

describe('a local run of stressapptest', () => {
  it('loads the core it was given, and passes', async (context) => {
    needTool(context, 'stressapptest');
    const run = startEndless(ownState(), 'stressapptest');
    expect(cpus).toContain((await busyWorkerOf(run.child.pid, /^\S*stressapptest/)).cpu);
    await run.stop('SIGINT');
    const { code, stdout } = await cli(stress('--local', 2, 'stressapptest'), ownState());
    expect({ code, ...JSON.parse(stdout).hosts[0] }).toMatchObject({ code: 0, cores: [{ core, verdict: 'pass' }] });
  });

  it('is a computation failure with --force_errors', async (context) => {
    needTool(context, 'stressapptest');
    const real = await createLinuxHost().processes.find('stressapptest');
    const wrapper = tempFile('stressapptest', `#!/bin/sh\nexec '${real}' "$@" --force_errors\n`);
    chmodSync(wrapper, 0o755);
    const env = { ...ownState(), PATH: `${dirname(wrapper)}:${process.env.PATH}` };
    const { code, stdout } = await cli(stress('--local', 60, 'stressapptest'), env);
    expect({ code, ...JSON.parse(stdout).hosts[0] }).toMatchObject({
      code: 1,
      status: 'failed',
      cores: [{ core, verdict: 'computation', errorType: 'computation' }],
    });
  });
});

describe('the bundled agent', () => {
  it('joins through the gateway, runs a real load, and shows in history', async (context) => {
    needTool(context, 'stress-ng');
    const rack = await startRack([]);
    onTestFinished(() => rack.stop());
    const bundle = join(repoRoot, 'dist/corefleet-agent.mjs');
    const agent = startProgram(process.execPath, [bundle, '--name', 'real', '--label', 'rack=lab'], {
      ...rack.env,
      ...ownState(),
    });
    onTestFinished(async () => void (await agent.stop()));
    await eventually(async () =>
      expect((await rack.api.get('hosts')).hosts).toMatchObject([{ host: 'real', emulated: false }]),
    );

    const options = { backend: 'stress-ng', cores: [core], seconds: ENDLESS_SECONDS };
    const [watched] = (await rack.api.request('POST', 'stress-runs', { hosts: 'real', options })).hosts;
    expect(cpus).toContain((await busyWorkerOf(agent.child.pid)).cpu);
    await rack.api.request('POST', `stress-runs/${watched.id}/abort`);
    await eventually(async () => expect((await rack.api.get('hosts')).hosts[0].job).toBeNull());

    const { code, stdout } = await cli(stress('--hosts rack=lab', 2), rack.env);
    const [{ id, cores: results }] = JSON.parse(stdout).hosts;
    expect({ code, results }).toMatchObject({ code: 0, results: [{ core, verdict: 'pass' }] });
    expect((await cliJson('history runs', rack.env)).json.runs).toMatchObject([
      { id, host: 'real', kind: 'stress', status: 'completed' },
      { id: watched.id, status: 'aborted' },
    ]);
    expect((await agent.stop()).code).toBe(0);
  });
});
