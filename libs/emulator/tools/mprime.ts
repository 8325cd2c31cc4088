import { posix } from 'node:path';
import { readSettings, type Settings, testSeconds, workloadOf } from './mprime-settings.ts';
import {
  type Program,
  printAndExit,
  readIfThere,
  START_MS,
  showsOnlyAtTestEnd,
  type Tool,
  type Worker,
} from './tool.ts';

const MONTHS = ['Jan', 'Feb', 'Mar', 'Apr', 'May', 'Jun', 'Jul', 'Aug', 'Sep', 'Oct', 'Nov', 'Dec'];
const MAX_RESULTS_CHARACTERS = 65_536;

export const mprime: Tool = {
  executables: ['/opt/mprime/mprime'],
  run(program) {
    const { args } = program;
    if (args.some((arg) => !/^-([dmtv]$|[wW])/.test(arg))) {
      printAndExit(program, 1, 'Invalid switch', 'Usage: mprime [-bcdhmstv] [-aN] [-wDIR] [-pPIDFILE]');
    } else if (args.includes('-v')) {
      printAndExit(program, 0, 'Mersenne Prime Test Program: Linux64,Prime95,v30.19,build 20');
    } else if (args.includes('-t')) {
      new TortureTest(program, workingDirectory(program)).start();
    } else {
      program.exit(0);
    }
  },
};

/** mprime first moves to its own directory, and stays there in silence if -W names none. */
function workingDirectory({ args, path, files }: Program): string {
  const own = posix.dirname(path);
  const asked = posix.resolve(own, args.find((arg) => /^-w/i.test(arg))?.slice(2) ?? '');
  return files.isDirectory(asked) ? asked : own;
}

interface Tester {
  readonly number: number;
  readonly threads: Worker[];
  passes: number;
  /** A wrong result that no check along the way has caught. */
  hasBadData: boolean;
}

class TortureTest {
  private readonly settings: Settings;
  private readonly testers = new Set<Tester>();
  private readonly startedAtMs: number;

  constructor(
    private readonly program: Program,
    private readonly directory: string,
  ) {
    this.settings = readSettings(program, directory);
    this.startedAtMs = program.nowMs();
  }

  start(): void {
    const { program, settings } = this;
    this.say(null, settings.workers === 1 ? 'Starting worker.' : 'Starting workers.');
    for (let number = 1; number <= settings.workers; number++) {
      const tester = { number, threads: [], passes: 0, hasBadData: false };
      this.testers.add(tester);
      this.say(tester, 'Worker starting');
      this.say(tester, 'Beginning a continuous torture test on your computer.');
      this.say(tester, 'Please read stress.txt.  Hit ^C to end this test.');
      program.after(START_MS, () => this.load(tester));
    }
    program.onTerminate(() => {
      this.say(null, 'Stopping all worker windows.');
      for (const tester of this.testers) this.finish(tester, 0);
    });
  }

  private load(tester: Tester): void {
    const { program, settings } = this;
    if (settings.instructionSet === null) program.die('SIGILL');
    if (settings.fftSizesK.length === 0) {
      this.say(tester, 'No FFT lengths available in the range specified.');
      this.stop(tester);
      return;
    }
    const ownCore = program.cores[(tester.number - 1) % program.cores.length];
    for (let thread = 0; thread < settings.threadsPerWorker; thread++) {
      const pinTo = settings.pinsItself ? ownCore?.cpus[thread] : undefined;
      const workload = workloadOf(settings, this.sizeK(tester));
      const onWrongResult = (): void => {
        if (showsOnlyAtTestEnd(program)) tester.hasBadData = true;
        else this.fail(tester, 'Rounding was 0.5, expected less than 0.4');
      };
      tester.threads.push(program.startWorker({ workload, pinTo, onWrongResult }));
    }
    this.selfTest(tester);
  }

  private selfTest(tester: Tester): void {
    const { instructionSet, minutesPerSize, threadsPerWorker } = this.settings;
    const sizeK = this.sizeK(tester);
    for (const thread of tester.threads) thread.switchTo(workloadOf(this.settings, sizeK));
    const work = `${Math.ceil(6_400_000 / sizeK)} Lucas-Lehmer in-place iterations of M${sizeK * 20_480 - 1}`;
    this.say(tester, `Test 1, ${work} using ${`${instructionSet} FFT`.trim()} length ${sizeK}K.`);
    const seconds = minutesPerSize > 1 ? 60 * minutesPerSize : testSeconds(this.settings, sizeK);
    this.program.afterWork(seconds * 1000, () => {
      if (!this.testers.has(tester)) return;
      if (tester.hasBadData) return this.fail(tester, 'Final result was 5A1C90E4, expected: C3077B2D.');
      for (let thread = 1; thread <= threadsPerWorker; thread++) {
        const which = threadsPerWorker > 1 ? ` (thread ${thread} of ${threadsPerWorker})` : '';
        this.report(tester, `Self-test ${sizeK}K${which} passed!`);
      }
      tester.passes++;
      this.selfTest(tester);
    });
  }

  private fail(tester: Tester, error: string): void {
    this.say(null, `TORTURE TEST FAILED on worker #${tester.number}.`);
    this.report(tester, `FATAL ERROR: ${error}`);
    this.report(tester, `Hardware failure detected running ${this.sizeK(tester)}K FFT size, consult stress.txt file.`);
    this.finish(tester, 1);
  }

  private finish(tester: Tester, errors: number): void {
    const minutes = Math.floor((this.program.nowMs() - this.startedAtMs) / 60_000);
    const took = `${minutes >= 60 ? `${Math.floor(minutes / 60)} hours, ` : ''}${minutes % 60} minutes`;
    this.say(tester, `Torture Test completed ${tester.passes} tests in ${took} - ${errors} errors, 0 warnings.`);
    this.stop(tester);
  }

  /** The other workers carry on, and the exit code is 0 whatever happened. */
  private stop(tester: Tester): void {
    this.say(tester, 'Worker stopped.');
    for (const thread of tester.threads) thread.end();
    this.testers.delete(tester);
    if (this.testers.size > 0) return;
    this.say(null, 'Execution halted.');
    this.program.exit(0);
  }

  private sizeK({ passes }: Tester): number {
    const sizes = this.settings.fftSizesK;
    return sizes[passes % sizes.length] ?? 0;
  }

  private report(tester: Tester, text: string): void {
    const path = `${this.directory}/results.txt`;
    this.program.files.save(path, `${readIfThere(this.program, path) ?? ''}${text}\n`.slice(-MAX_RESULTS_CHARACTERS));
    this.say(tester, text);
  }

  private say(tester: Tester | null, text: string): void {
    const speaker = tester ? `Worker${this.settings.workers > 1 ? ` #${tester.number}` : ''}` : 'Main thread';
    const now = new Date(this.program.nowMs());
    const stamp = `${MONTHS[now.getUTCMonth()]} ${now.getUTCDate()} ${now.toISOString().slice(11, 16)}`;
    this.program.print(`[${speaker} ${stamp}] ${text}`);
  }
}
