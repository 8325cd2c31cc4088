import { deadlineSeconds, messageOf, type Trial } from '#libs/contracts';
import type { Host } from '#libs/hardware';
import { BACKENDS } from '../backends/toolbox.ts';
import { CoreLoad } from './core-load.ts';
import type { Plan } from './plan.ts';
import type { Warnings } from './setback.ts';

/** mprime takes about 5 s to stop cleanly. */
const TERM_GRACE_MS = 10_000;
/** stressapptest checks all of its memory once more as it stops. */
const MEMORY_TERM_GRACE_MS = 90_000;
const KILL_GRACE_MS = 5000;
/** Past the deadline, so that a tool's own timer never ends a supervised trial. */
const BACKSTOP_SLACK_SECONDS = 60;

/** Starts a trial's processes, each in a fresh directory, and leaves neither behind. */
export class Crew {
  readonly loads: readonly CoreLoad[];
  private readonly directories: string[] = [];

  constructor(
    private readonly host: Host,
    private readonly trial: Trial,
    private readonly plan: Plan,
    private readonly warnings: Warnings,
    onTrouble: () => void,
  ) {
    const backend = BACKENDS[trial.load.backend];
    this.loads = plan.cores.map(({ core, cpus }) => new CoreLoad(host, backend, core, cpus, onTrouble));
  }

  get maxStopMs(): number {
    return this.termGraceMs + KILL_GRACE_MS;
  }

  async start(cancel?: AbortSignal): Promise<void> {
    const { tool, mode, memoryMegabytes } = this.plan;
    if (tool === null) return;
    const { durationSeconds, load } = this.trial;
    const backstopSeconds = deadlineSeconds(this.trial) + BACKSTOP_SLACK_SECONDS;
    const job = { mode, fft: load.fft, memoryMegabytes, durationSeconds, backstopSeconds };
    for (const each of this.loads) {
      // systemd starts no scope while it stops the agent, so each further start would wait in vain.
      if (cancel?.aborted) return;
      const directory = await this.host.files.makeTempDirectory('corefleet-stress-');
      this.directories.push(directory);
      await each.start(tool, { ...job, cpus: each.cpus, directory });
    }
  }

  async stop(): Promise<void> {
    for (const load of this.loads) load.askToStop();
    if (!(await this.allExitWithin(this.termGraceMs))) {
      this.warnings.add(`${this.trial.load.backend} ignored SIGTERM, and was killed.`);
      for (const load of this.loads) load.signal('SIGKILL');
      if (!(await this.allExitWithin(KILL_GRACE_MS))) this.warnings.add('A stress process outlived SIGKILL.');
    }
    for (const directory of this.directories) {
      await this.host.files.remove(directory).catch((error: unknown) => {
        this.warnings.add(`${directory} could not be removed: ${messageOf(error)}.`);
      });
    }
  }

  private get termGraceMs(): number {
    return this.plan.memoryMegabytes === null ? TERM_GRACE_MS : MEMORY_TERM_GRACE_MS;
  }

  private async allExitWithin(durationMs: number): Promise<boolean> {
    const done = new AbortController();
    void Promise.all(this.loads.map((load) => load.exited)).then(() => done.abort(null));
    await this.host.clock.sleep(durationMs, done.signal);
    return done.signal.aborted;
  }
}
