import assert from 'node:assert/strict';
import { posix } from 'node:path';
import { CorefleetError, type Mode } from '#libs/contracts';
import { type Backend, isAtLeast, type Job, modesOfCpu } from './backend.ts';

/** No switch picks the instruction set: each has a binary of its own. The first that the CPU can run is taken. */
const BINARIES: readonly { mode: Mode; prefix: string; needsFlag?: string }[] = [
  { mode: 'SSE', prefix: '05-A64' },
  { mode: 'AVX', prefix: '11-SNB' },
  { mode: 'AVX2', prefix: '19-ZN2' },
  { mode: 'AVX512', prefix: '24-ZN5', needsFlag: 'avx512_vp2intersect' },
  { mode: 'AVX512', prefix: '22-ZN4' },
];

const TESTS = ['SFTv4', 'FFTv4', 'N63'];
const OLDER_TESTS = ['BKT', 'SFT', 'FFT'];
const FIRST_WITH_V4_TESTS = [0, 8, 5];
const MEMORY_BYTES_PER_THREAD = 32 * 2 ** 20;
const MAX_SECONDS_PER_TEST = 30;
const CONFIG_FILE = 'stress.cfg';

export const yCruncher: Backend = {
  name: 'y-cruncher',
  // Such as "19-ZN2 ~ Kagari".
  workerName: /\d\d-\w{3} ~ \w+/,
  installRemedy: 'Unpack y-cruncher from numberworld.org, and link its launcher into a directory on the PATH.',
  reports: 'each-test',
  rules: [
    ['wrong-result', /Error\(s\) encountered on logical core (?<cpu>\d{1,5})/],
    ['wrong-result', /Running \w+: +Failed(?! to )|Stress test failed with|Error encountered\./],
    ['wrong-result', /Coefficient is too large|Checksum Mismatch|Bottom word mismatch/i],
    ['wrong-result', /(?:Algorithm|Convolution|StressTest)FailedException/],
    ['died', /y-cruncher has crashed/],
    ['out-of-memory', /bad_alloc/],
    // It carries on, and reports passes from some other CPU.
    ['strayed', /Failed to set core affinity/],
    ['setup', /InvalidParametersException|KeyNotFoundException|Unknown Test:|Invalid core #|Invalid Parameter:/],
    ['setup', /Exception Encountered:/],
    // A warning can land between a test's name and its result.
    ['checked', /Running \w+: +Passed|\bPassed +Test (?:Speed|Time)/],
  ],
  exitCodes: {},

  async inspect(host, launcher, cpuFlags) {
    const home = posix.dirname(await host.files.realPath(launcher));
    const directory = posix.join(home, 'Binaries');
    const names = await host.files.list(directory);
    const programs = new Map<Mode | null, string>();
    for (const { mode, prefix, needsFlag } of BINARIES) {
      const name = names.find((each) => each.startsWith(prefix) && !each.includes('.'));
      if (name === undefined || programs.has(mode) || (needsFlag !== undefined && !cpuFlags.has(needsFlag))) continue;
      programs.set(mode, posix.join(directory, name));
    }
    const modes = modesOfCpu(cpuFlags).filter((mode) => programs.has(mode));
    if (modes.length === 0) throw new CorefleetError('failed', 'no_binary', `${directory} has no binary for this CPU`);
    // It has no switch that prints a version, but its archive unpacks into a directory named after one.
    const version = /v(\d+(?:\.\d+){2,3})/.exec(posix.basename(home))?.[1] ?? null;
    const isOlder = version !== null && !isAtLeast(version.split('.').map(Number), FIRST_WITH_V4_TESTS);
    return {
      version,
      modes,
      launch(job) {
        const program = programs.get(job.mode);
        assert(program !== undefined, 'a job names one of the modes of its tool');
        const args = ['skip-warnings', 'pause:-2', 'colors:0', 'config', CONFIG_FILE];
        return { program, args, files: { [CONFIG_FILE]: config(job, isOlder ? OLDER_TESTS : TESTS) } };
      },
    };
  },
};

/** The format only looks like JSON. A short trial gets short tests, so that each of them runs. */
function config({ cpus, durationSeconds, backstopSeconds }: Job, tests: readonly string[]): string {
  const secondsPerTest = Math.min(MAX_SECONDS_PER_TEST, Math.max(1, Math.floor(durationSeconds / tests.length)));
  return `{
    Action : "StressTest"
    StressTest : {
        AllocateLocally : true
        LogicalCores : [${cpus.join(' ')}]
        TotalMemory : ${cpus.length * MEMORY_BYTES_PER_THREAD}
        SecondsPerTest : ${secondsPerTest}
        SecondsTotal : ${backstopSeconds}
        StopOnError : true
        Tests : [${tests.map((test) => `"${test}"`).join(' ')}]
    }
}
`;
}
