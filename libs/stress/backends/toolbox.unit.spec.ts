import { beforeEach, describe, expect, it } from 'vitest';
import type { BackendName } from '#libs/contracts';
import { ScriptedHost } from '../scripted-host.fixture.ts';
import type { Job } from './backend.ts';

let rig: ScriptedHost;
beforeEach(() => {
  rig = new ScriptedHost();
});

async function launch(name: BackendName, changes: Partial<Job> = {}) {
  const job = {
    cpus: [2, 6],
    mode: null,
    fft: null,
    tests: null,
    rotation: 0,
    durationSeconds: 60,
    backstopSeconds: 300,
    directory: '/tmp/d',
  };
  const tool = (await rig.findBackends()).tools.get(name);
  if (tool === undefined) throw new Error(`${name} was not found`);
  return tool.launch({ ...job, ...changes });
}

describe('finding backends', () => {
  it('lists only the modes that both tool and CPU have', async () => {
    expect((await rig.findBackends()).installed).toEqual([
      { name: 'mprime', version: '30.19b20', modes: ['SSE', 'AVX', 'AVX2'], features: ['fft'] },
      { name: 'stress-ng', version: '0.17.06', modes: [], features: ['memory'] },
      {
        name: 'y-cruncher',
        version: '0.8.5.9545',
        modes: ['SSE', 'AVX2'],
        tests: ['BKT', 'BBP', 'SFTv4', 'SNT', 'SVT', 'FFTv4', 'N63', 'VT3'],
      },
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

describe("mprime's first size", () => {
  const ROTATIONS = Array.from({ length: 100 }, (_, step) => step / 100);
  const startsOf = async (job) => {
    const starts = [];
    for (const rotation of ROTATIONS) {
      const { files } = await launch('mprime', { mode: 'SSE', rotation, ...job });
      starts.push(Number(/MinTortureFFT=(\d+)/.exec(files['prime.txt'])?.[1]));
    }
    return starts;
  };

  it.each([
    ['SMALLEST', 4, 15],
    ['SMALL', 36, 186],
    ['HUGE', 8960, 24_576],
  ])('moves through %s, and leaves sizes above it', async (fft, lowest, highest) => {
    const starts = await startsOf({ fft });
    expect([starts[0], starts.at(-1)]).toEqual([lowest, highest]);
    expect(Math.max(...starts.slice(1).map((start, at) => start / starts[at]))).toBeLessThanOrEqual(1.25);
  });

  it('is the smallest in a trial that has time for every size', async () => {
    expect(new Set(await startsOf({ fft: 'SMALL', durationSeconds: 600 }))).toEqual(new Set([36]));
  });
});

describe("y-cruncher's tests", () => {
  const configOf = async (job) => (await launch('y-cruncher', { mode: 'AVX2', ...job })).files['stress.cfg'];
  const testsOf = async (job) => /Tests : \[(.*)\]/.exec(await configOf(job))?.[1].replaceAll('"', '');

  it.each([
    ['0.8.6.9545', 'AVX2', 'BKT BBP SFTv4 SNT SVT FFTv4 N63 VT3'],
    ['0.8.3.9532', 'AVX2', 'BKT BBP SFT FFT'],
    ['0.7.10.9513', 'AVX2', 'BKT BBP SFT FFT N32 N64 HNT VST C17'],
    ['0.7.10.9513', 'SSE', 'BKT BBP SFT FFT N32 N64 HNT VST'],
  ])('are all that %s has in %s mode', async (version, mode, tests) => {
    rig.host.files.realPath = async () => `/opt/y-cruncher v${version}-static/y-cruncher`;
    expect(await testsOf({ mode })).toBe(tests);
  });

  it('can be chosen, and begin where the rotation says', async () => {
    expect(await testsOf({ tests: ['VT3', 'BKT', 'N63'], rotation: 0.5 })).toBe('N63 VT3 BKT');
  });

  it('are refused where the tool lacks them', async () => {
    const refusal = (text) => ({ cause: 'missing-tool', detail: expect.stringContaining(text) });
    expect(await rig.run({ load: { backend: 'y-cruncher', tests: ['N64'] } })).toMatchObject(refusal('from BKT, BBP'));
    expect(await rig.run({ load: { tests: ['BKT'] } })).toMatchObject(refusal('or use y-cruncher'));
  });

  it.each([
    [60, null, 8],
    [60, ['VT3'], 21],
    [3, null, 1],
  ])('fill %i s with whole rounds of %j', async (durationSeconds, tests, seconds) => {
    expect(await configOf({ durationSeconds, tests })).toContain(`SecondsPerTest : ${seconds}\n`);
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
