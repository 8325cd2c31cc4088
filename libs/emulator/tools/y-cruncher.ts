import { posix } from 'node:path';
import { type Program, printAndExit, readIfThere, START_MS, showsOnlyAtTestEnd, type Tool } from './tool.ts';

const HOME = '/opt/y-cruncher v0.8.6.9545-static';
const SSE_BINARY = '05-A64 ~ Kasumi';
const AVX512_BINARIES = ['22-ZN4 ~ Kizuna', '24-ZN5 ~ Komari'];
const BINARIES = [SSE_BINARY, '11-SNB ~ Hina', '19-ZN2 ~ Kagari', ...AVX512_BINARIES];
const TESTS = ['BKT', 'BBP', 'SFTv4', 'SNT', 'SVT', 'FFTv4', 'N63', 'VT3'];
const START_UP_OPTION = /^(skip-warnings|(pause|colors|priority|status):\S+)$/;

interface Config {
  readonly cpus: readonly number[];
  readonly tests: readonly string[];
  readonly secondsPerTest: number;
  readonly secondsTotal: number;
  readonly stopOnError: boolean;
}

/** The binary picks the instruction set, and the launcher the widest binary. Exit codes are guesses. */
export const yCruncher: Tool = {
  executables: [`${HOME}/y-cruncher`, ...BINARIES.map((name) => `${HOME}/Binaries/${name}`)],
  run(program) {
    const [action, file = ''] = program.args.filter((arg) => !START_UP_OPTION.test(arg));
    if (AVX512_BINARIES.includes(posix.basename(program.path)) && !program.model.avx512) program.die('SIGILL');
    program.print('y-cruncher v0.8.6 Build 9545', '');
    if (action === undefined || action === 'version') program.exit(0);
    else if (action !== 'config') printAndExit(program, 1, `Invalid Parameter: ${action}`);
    else configure(program, readIfThere(program, posix.resolve(program.directory, file)) ?? '');
  },
};

function configure(program: Program, text: string): void {
  const words = (key: string): string[] =>
    new RegExp(`\\b${key}\\s*:\\s*(\\[[^\\]]*\\]|\\S+)`).exec(text)?.[1]?.match(/\w+/g) ?? [];
  const refuse = (exception: string, reason: string): void =>
    printAndExit(program, 1, `Exception Encountered: ${exception}`, '', reason);
  const config: Config = {
    cpus: words('LogicalCores').map(Number),
    tests: words('Tests'),
    secondsPerTest: Math.max(1, Number(words('SecondsPerTest')[0])),
    secondsTotal: Number(words('SecondsTotal')[0]),
    stopOnError: words('StopOnError')[0] === 'true',
  };
  const missing = ['Action', 'LogicalCores', 'SecondsPerTest', 'Tests'].find((key) => words(key).length === 0);
  const badTest = config.tests.find((test) => !TESTS.includes(test));
  const badCpu = config.cpus.find((cpu) => !program.cores.some(({ cpus }) => cpus.includes(cpu)));
  if (missing) refuse('KeyNotFoundException', missing);
  else if (badTest) refuse('InvalidParametersException', `Unknown Test: ${badTest}`);
  else if (badCpu !== undefined) refuse('InvalidParametersException', `Invalid core #: ${badCpu}`);
  else program.after(START_MS, () => stress(program, config));
}

function stress(program: Program, { cpus, tests, secondsPerTest, secondsTotal, stopOnError }: Config): void {
  const startedAtMs = program.nowMs();
  const elapsedSeconds = (): number => (program.nowMs() - startedAtMs) / 1000;
  let finished = 0;
  let failed = false;
  let cpuWithBadData: number | null = null;
  const result = (): string =>
    `Running ${tests[finished % tests.length]}: ${failed ? 'Failed' : 'Passed'}  Test Speed:  4.12 * 10^09  bits / sec`;

  const fail = (cpu: number, exception: string, message: string): void => {
    failed = true;
    program.print('', `Exception Encountered: ${exception}`, '', message, '');
    program.print(`Error(s) encountered on logical core ${cpu}.`, '');
    if (!stopOnError) return;
    program.print('Stopping test...', '', result(), 'Test Finished. Waiting for threads to terminate...', '');
    printAndExit(
      program,
      1,
      'Exception Encountered: StressTestFailedException',
      '',
      'Stress test failed with 1 error.',
    );
  };

  const onWrongResult = ({ cpu }: { cpu: number }): void => {
    if (showsOnlyAtTestEnd(program)) cpuWithBadData = cpu;
    else fail(cpu, 'ConvolutionFailedException', 'Coefficient is too large.');
  };

  const runTest = (): void => {
    if (finished % tests.length === 0) {
      const elapsed = `${elapsedSeconds().toFixed(3)} seconds  ( ${(elapsedSeconds() / 60).toFixed(3)} minutes )`;
      program.print('', `Iteration: ${finished / tests.length}  Total Elapsed Time: ${elapsed}`);
    }
    program.after(secondsPerTest * 1000, () => {
      if (cpuWithBadData !== null) fail(cpuWithBadData, 'AlgorithmFailedException', 'Checksum Mismatch');
      cpuWithBadData = null;
      program.print(result());
      finished++;
      failed = false;
      if (!(secondsTotal > 0 && elapsedSeconds() >= secondsTotal)) runTest();
      else printAndExit(program, 0, 'Test Finished. Waiting for threads to terminate...');
    });
  };

  program.print('Component Stress Tester', '', `  6   Stop on Error:      ${stopOnError ? 'Enabled' : 'Disabled'}`, '');
  program.print('Allocating Memory...', ...cpus.map((cpu) => `  Core ${String(cpu).padStart(3)}:  32.0 MiB`));
  const workload = posix.basename(program.path) === SSE_BINARY ? 'integer' : 'transform';
  for (const pinTo of cpus) program.startWorker({ workload, pinTo, onWrongResult });
  runTest();
}
