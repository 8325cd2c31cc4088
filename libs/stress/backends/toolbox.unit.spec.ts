import { beforeEach, describe, expect, it } from 'vitest';
import type { BackendName } from '#libs/contracts';
import { ScriptedHost } from '../scripted-host.fixture.ts';
import type { Job } from './backend.ts';

let rig: ScriptedHost;
beforeEach(() => {
  rig = new ScriptedHost();
});

async function launch(name: BackendName, changes: Partial<Job> = {}) {
  const job = { cpus: [2, 6], mode: null, fft: null, durationSeconds: 60, backstopSeconds: 300, directory: '/tmp/d' };
  const tool = (await rig.findBackends()).tools.get(name);
  if (tool === undefined) throw new Error(`${name} was not found`);
  return tool.launch({ ...job, ...changes });
}

describe('finding backends', () => {
  it('lists only the modes that both tool and CPU have', async () => {
    expect((await rig.findBackends()).installed).toEqual([
      { name: 'mprime', version: '30.19b20', modes: ['SSE', 'AVX', 'AVX2'], features: ['fft'] },
      { name: 'stress-ng', version: '0.17.06', modes: [], features: ['memory'] },
      { name: 'y-cruncher', version: '0.8.5.9545', modes: ['SSE', 'AVX2'] },
      { name: 'stressapptest', version: '1.0.11', modes: [], features: ['memory'] },
    ]);
  });

  it('gives a gap for each tool that is missing or of no use', async () => {
    rig.answers = { mprime: 'libgmp.so.10: cannot open shared object file', 'y-cruncher': '', 'stress-ng': '' };
    rig.binaries = [];
    const { installed, gaps } = await rig.findBackends();
    expect(installed).toEqual([{ name: 'stress-ng', version: null, modes: [], features: ['memory'] }]);
    expect(gaps.map(({ feature }) => feature)).toEqual(['mprime', 'y-cruncher', 'stressapptest']);
  });
});

describe('mprime', () => {
  it.each([
    ['v30.3,build 6', 'local.txt', ['NumCPUs=1', 'CpuNumHyperthreads=2', 'WorkerThreads=2']],
    ['v30.8,build 17', 'local.txt', ['NumCPUs=1', 'NumThreads=2', 'WorkerThreads=2']],
    ['v30.10,build 4', 'local.txt', ['NumThreads=2']],
    ['v30.10,build 5', 'prime.txt', ['NumCores=2', 'NumWorkers=1']],
    ['v31.4,build 2', 'prime.txt', ['NumCores=2']],
  ])('%s gets its thread and CPU keys in %s', async (version, file, keys) => {
    rig.answers.mprime = `Mersenne Prime Test Program: Linux64,Prime95,${version}`;
    const { args, files } = await launch('mprime', { mode: 'SSE' });
    expect(args).toEqual(['-t', '-W/tmp/d']);
    expect(files[file].split('\n')).toEqual(expect.arrayContaining([...keys, 'CpuSupportsAVX=0']));
    expect(files['prime.txt']).toContain('EnableSetAffinity=0\n');
  });

  it.each([
    ['SSE', ['AVX=0', 'AVX2=0', 'FMA3=0', 'AVX512F=0']],
    ['AVX', ['AVX2=0', 'FMA3=0', 'AVX512F=0']],
    ['AVX2', ['AVX512F=0']],
    ['AVX512', []],
  ] as const)('runs %s by turning wider sets off, and never turns one on', async (mode, keys) => {
    const { files } = await launch('mprime', { mode });
    expect(files['prime.txt'].match(/(?<=CpuSupports).*/g) ?? []).toEqual(keys);
  });

  it.each([
    ['MEDIUM', 'SSE', 1344, 4096],
    ['HUGE', 'SSE', 8960, 32_768],
    ['ALL', 'AVX2', 4, 51_200],
  ] as const)('gives %s in %s mode its FFT range', async (fft, mode, min, max) => {
    const { files } = await launch('mprime', { mode, fft });
    expect(files['prime.txt']).toContain(`MinTortureFFT=${min}\nMaxTortureFFT=${max}\n`);
  });
});

it('y-cruncher runs the binary for the mode and CPU, on the CPUs of the job', async () => {
  rig.flags.add('avx512f');
  const { program, args, files } = await launch('y-cruncher', { mode: 'AVX512' });
  expect(program).toBe('/opt/y-cruncher v0.8.5.9545-static/Binaries/22-ZN4 ~ Kizuna');
  expect(files[args.at(-1) ?? '']).toContain('LogicalCores : [2 6]');
  rig.flags.add('avx512_vp2intersect');
  expect((await launch('y-cruncher', { mode: 'AVX512' })).program).toContain('24-ZN5');
});

it('stressapptest keeps its affinity by its own switch, or else through a confined parent', async () => {
  rig.answers.timeout = '';
  const args = ['-W', '-M', '128', '-m', '2', '-s', '300'];
  expect(await launch('stressapptest')).toMatchObject({ args: [...args, '--no_affinity'] });
  rig.answers.stressapptest = 'Stats: SAT revision 1.0.6_autoconf, 64 bit binary';
  expect(await launch('stressapptest')).toMatchObject({
    program: '/bin/timeout',
    args: ['--foreground', '0', '/bin/stressapptest', ...args],
  });
});
