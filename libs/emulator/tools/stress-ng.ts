import { KERNEL_RELEASE } from '../machine/kernel-messages.ts';
import { readOptions } from './options.ts';
import { type Program, printAndExit, START_MS, type Tool, type Worker } from './tool.ts';

const STRESSORS = ['cpu', 'fma', 'matrix', 'vecfp', 'vecmath', 'vm'];
const UNCHECKED_METHODS = ['fft', 'matrixprod'];
const SECONDS_IN: Record<string, number> = { m: 60, h: 3600, d: 86_400 };
const KILOCYCLES_PER_OP = 2000;
const OPTIONS = {
  valued: [
    ...STRESSORS.map((name) => `--${name}`),
    '--cpu-method',
    '--vm-method',
    '--vm-bytes',
    '--timeout',
    '-t',
    '--temp-path',
  ],
  switches: ['--vm-keep', '--oomable', '--verify', '--verifiable', '--metrics', '--metrics-brief', '--version', '-V'],
};

export const stressNg: Tool = {
  executables: ['/usr/bin/stress-ng'],
  run(program) {
    const options = readOptions(program.args, OPTIONS);
    if (typeof options === 'string') {
      const hint = "Try 'stress-ng --help' for more information.";
      printAndExit(program, 1, `stress-ng: unrecognized option '${options}'`, hint);
    } else if (options.has('--version') || options.has('-V')) {
      printAndExit(program, 0, `stress-ng, version 0.17.06 (gcc 13.2.0, x86_64 Linux ${KERNEL_RELEASE})`);
    } else if (options.has('--verifiable')) {
      printAndExit(program, 0, 'Verification enabled by --verify option:', STRESSORS.join(' '));
    } else if (!program.files.isDirectory(options.get('--temp-path') ?? program.directory)) {
      const path = options.get('--temp-path');
      printAndExit(program, 1, `stress-ng: error: [${program.pid}] temp-path '${path}' must be readable and writeable`);
    } else {
      program.after(START_MS, () => new Run(program, options).start());
    }
  },
};

interface Instance {
  readonly stressor: string;
  readonly worker: Worker;
  readonly startKilocycles: number;
  state: 'running' | 'failed';
}

class Run {
  private readonly instances: Instance[] = [];
  private readonly startedAtMs: number;

  constructor(
    private readonly program: Program,
    private readonly options: ReadonlyMap<string, string>,
  ) {
    this.startedAtMs = program.nowMs();
  }

  start(): void {
    const { program, options } = this;
    const timeout = options.get('--timeout') ?? options.get('-t') ?? '1d';
    const seconds = Number.parseInt(timeout, 10) * (SECONDS_IN[timeout.slice(-1)] ?? 1);
    const hogs = STRESSORS.filter((name) => options.has(`--${name}`)).map((name) => ({
      name,
      count: Math.min(Number(options.get(`--${name}`)) || 2 * program.cores.length, 8192),
    }));
    if (hogs.length === 0) {
      this.say('error', 'No stress workers invoked');
      program.exit(1);
    }
    this.say('info', `setting to a ${seconds} secs run per stressor`);
    this.say('info', `dispatching hogs: ${hogs.map(({ name, count }) => `${count} ${name}`).join(', ')}`);
    for (const { name, count } of hogs) for (let started = 0; started < count; started++) this.dispatch(name);
    if (seconds > 0) program.after(seconds * 1000, () => this.finish());
    program.onTerminate(() => {
      for (const { stressor, worker } of this.instances) {
        this.say('warn', `${stressor}: WARNING: finished prematurely after just ${this.elapsed()} secs`, worker.id);
      }
      this.finish();
    });
  }

  private dispatch(stressor: string): void {
    const method = stressor === 'cpu' ? this.options.get('--cpu-method') : undefined;
    const checks = this.options.has('--verify') && !UNCHECKED_METHODS.includes(method ?? 'all');
    const worker = this.program.startWorker({
      workload: 'gentle',
      onWrongResult: ({ id }) => {
        if (!checks) return;
        const error =
          stressor === 'vm'
            ? 'detected 1 bit errors while stressing memory'
            : 'sqrt error detected on sqrt(1804289383)';
        this.say('fail', `${stressor}: ${error}`, id);
        this.say('error', `${stressor}: [${id}] terminated with an error, exit status=2 (stressor failed)`);
        this.lose(instance);
      },
      onDeath: ({ id }) => {
        this.say('info', "stressor terminated with unexpected signal 11 'SIGSEGV'", id);
        this.lose(instance);
      },
    });
    const instance: Instance = {
      stressor,
      worker,
      startKilocycles: this.program.kilocycles(worker.cpu),
      state: 'running',
    };
    this.instances.push(instance);
  }

  private lose(instance: Instance): void {
    instance.state = 'failed';
    instance.worker.end();
    if (this.instances.every(({ state }) => state === 'failed')) this.finish();
  }

  private finish(): void {
    if (this.options.has('--metrics-brief') || this.options.has('--metrics')) this.printMetrics();
    const failed = this.instances.some(({ state }) => state === 'failed');
    this.say('info', 'skipped: 0');
    this.say('info', `passed: ${this.tally('running')}`);
    this.say('info', `failed: ${this.tally('failed')}`);
    this.say('info', 'metrics untrustworthy: 0');
    this.say('info', `${failed ? 'un' : ''}successful run completed in ${this.elapsed()} secs`);
    this.program.exit(failed ? 2 : 0);
  }

  private printMetrics(): void {
    this.say('metrc', 'stressor       bogo ops real time  usr time  sys time   bogo ops/s     bogo ops/s');
    this.say('metrc', '                          (secs)    (secs)    (secs)   (real time) (usr+sys time)');
    for (const [name, instances] of byStressor(this.instances)) {
      const cpuSeconds = instances.reduce((sum, { worker }) => sum + worker.cpuSeconds(), 0);
      const ops = Math.floor(instances.reduce((sum, instance) => sum + this.opsOf(instance), 0));
      const times = [this.elapsed(), cpuSeconds.toFixed(2), '0.00'].map((time) => time.padStart(9)).join(' ');
      const rate = (ops / (Number(this.elapsed()) || 1)).toFixed(2).padStart(12);
      const rates = `${rate} ${(ops / (cpuSeconds || 1)).toFixed(2).padStart(14)}`;
      this.say('metrc', `${name.padEnd(13)} ${String(ops).padStart(9)} ${times} ${rates}`);
    }
  }

  private opsOf({ worker, startKilocycles }: Instance): number {
    return (this.program.kilocycles(worker.cpu) - startKilocycles) / KILOCYCLES_PER_OP;
  }

  private tally(wanted: Instance['state']): string {
    const instances = this.instances.filter(({ state }) => state === wanted);
    const parts = byStressor(instances).map(([name, { length }]) => `${name} (${length})`);
    return instances.length === 0 ? '0' : `${instances.length}: ${parts.join(' ')}`;
  }

  private elapsed(): string {
    return ((this.program.nowMs() - this.startedAtMs) / 1000).toFixed(2);
  }

  private say(level: string, text: string, pid = this.program.pid): void {
    this.program.print(`stress-ng: ${`${level}:`.padEnd(6)} [${pid}] ${text}`);
  }
}

function byStressor(instances: readonly Instance[]): [string, Instance[]][] {
  const names = new Set(instances.map(({ stressor }) => stressor));
  return [...names].map((name) => [name, instances.filter(({ stressor }) => stressor === name)]);
}
