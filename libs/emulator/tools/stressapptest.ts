import { readOptions } from './options.ts';
import { type Program, printAndExit, START_MS, type Tool, type Worker } from './tool.ts';

const REVISION = 'Stats: SAT revision 1.0.11_autoconf, 64 bit binary';
const MEGABYTES_PER_SECOND = 12_000;
const OPTIONS = {
  valued: ['-M', '-m', '-s', '-v', '--pause_delay', '--pause_duration'],
  switches: ['-W', '--no_affinity', '--no_timestamps', '--stop_on_errors', '-h', '--help'],
};
const USAGE = [
  'Usage: ./sat(32|64) [options]',
  ' -M mbytes        megabytes of ram to test',
  ' -s seconds       number of seconds to run',
  ' -m threads       number of memory copy threads to run',
  ' -W               Use more CPU-stressful memory copy',
  ' --stop_on_errors  Stop after finding the first error.',
  ' --pause_delay    delay (in seconds) between power spikes',
  ' --pause_duration duration (in seconds) of each pause',
  ' --no_affinity    do not set any cpu affinity',
];

export const stressapptest: Tool = {
  executables: ['/usr/bin/stressapptest'],
  run(program) {
    const options = readOptions(program.args, OPTIONS);
    if (typeof options === 'string') printAndExit(program, 1, REVISION, ...USAGE);
    else if (options.has('-h') || options.has('--help')) printAndExit(program, 0, REVISION, ...USAGE);
    else program.after(START_MS, () => new Run(program, options).start());
  },
};

class Run {
  private readonly workers: Worker[] = [];
  private readonly startedAtMs: number;
  private readonly seconds: number;
  private incidents = 0;

  constructor(
    private readonly program: Program,
    private readonly options: ReadonlyMap<string, string>,
  ) {
    this.startedAtMs = program.nowMs();
    this.seconds = this.number('-s', 20);
  }

  start(): void {
    const { program, options, seconds } = this;
    const cpuCount = program.cores.flatMap(({ cpus }) => cpus).length;
    this.say(`Log: Commandline - stressapptest ${program.args.join(' ')}`, REVISION, `Log: 1 nodes, ${cpuCount} cpus.`);
    this.say(`Stats: Starting SAT, ${this.number('-M', 60_000)}M, ${seconds} seconds`);
    for (let thread = 0; thread < Math.min(this.number('-m', cpuCount), 8192); thread++) {
      // It goes by its parent's affinity, not its own, and so pins from CPU 0 upwards.
      const pinTo = options.has('--no_affinity') ? undefined : thread % cpuCount;
      this.workers.push(
        program.startWorker({ workload: 'gentle', pinTo, onWrongResult: ({ cpu }) => this.miscompare(cpu) }),
      );
    }
    this.planPause();
    program.after(seconds * 1000, () => this.finish());
    program.onTerminate(() => {
      this.say(`Log: User exiting early (${Math.ceil(seconds - this.elapsedSeconds())} seconds remaining)`);
      this.finish();
    });
  }

  private planPause(): void {
    const rest = (resting: boolean, text: string): void => {
      this.say(`Log: ${text} a power spike (${Math.ceil(this.seconds - this.elapsedSeconds())} seconds remaining)`);
      for (const worker of this.workers) worker.setResting(resting);
    };
    this.program.after(Math.max(1, this.number('--pause_delay', 600)) * 1000, () => {
      rest(true, 'Pausing worker threads in preparation for');
      this.program.after(this.number('--pause_duration', 15) * 1000, () =>
        rest(false, 'Resuming worker threads to cause'),
      );
      this.planPause();
    });
  }

  private miscompare(cpu: number): void {
    const place = '0x7f41d2c08a40(0x3b6c08a40:DIMM Unknown)';
    const words = 'read:0x5555555555555515, reread:0x5555555555555555 expected:0x5555555555555555';
    this.incidents++;
    this.say(`Report Error: miscompare : DIMM Unknown : 1 : ${Math.floor(this.elapsedSeconds())}s`);
    this.say(`Hardware Error: miscompare on CPU ${cpu}(<-${cpu}) at ${place}: ${words}`);
    if (this.options.has('--stop_on_errors')) this.finish();
  }

  private finish(): void {
    const { incidents } = this;
    const copied = MEGABYTES_PER_SECOND * this.workers.reduce((sum, worker) => sum + worker.cpuSeconds(), 0);
    const rate = `${(copied / (this.elapsedSeconds() || 1)).toFixed(2)}MB/s`;
    const total = `${copied.toFixed(2)}M in ${this.elapsedSeconds().toFixed(2)}s ${rate}`;
    this.say(
      `Stats: Found ${incidents} hardware incidents`,
      `Stats: Completed: ${total}, with ${incidents} hardware incidents, 0 errors`,
      `Stats: Memory Copy: ${copied.toFixed(2)}M at ${rate}`,
      '',
      incidents > 0 ? 'Status: FAIL - test discovered HW problems' : 'Status: PASS - please verify no corrected errors',
      '',
    );
    this.program.exit(incidents > 0 ? 1 : 0);
  }

  private number(option: string, fallback: number): number {
    return Number.parseInt(this.options.get(option) ?? String(fallback), 10) || 0;
  }

  private elapsedSeconds(): number {
    return (this.program.nowMs() - this.startedAtMs) / 1000;
  }

  private say(...lines: string[]): void {
    const stamp = new Date(this.program.nowMs()).toISOString().slice(0, 19).replaceAll('-', '/').replace('T', '-');
    this.program.print(...lines.map((line) => (this.options.has('--no_timestamps') ? line : `${stamp}(UTC) ${line}`)));
  }
}
