import { deadlineSeconds, messageOf, type Trial } from '#libs/contracts';
import type { Host } from '#libs/hardware';
import { BACKENDS } from '../backends/toolbox.ts';
import { CoreLoad } from './core-load.ts';
import type { Plan } from './plan.ts';
import type { Warnings } from './setback.ts';

/** For a tool that has begun to tell of a wrong result. SIGTERM could cut it off after the headline. */
const ACCOUNT_GRACE_MS = 1000;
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
    return ACCOUNT_GRACE_MS + this.termGraceMs + KILL_GRACE_MS;
  }

  async start(cancel?: AbortSignal): Promise<void> {
    const { tool, mode, memoryMegabytes, rotation } = this.plan;
    if (tool === null) return;
    const { durationSeconds, load } = this.trial;
    const backstopSeconds = deadlineSeconds(this.trial) + BACKSTOP_SLACK_SECONDS;
    const job = {
      mode,
      fft: load.fft,
      tests: load.tests ?? null,
      rotation,
      memoryMegabytes,
      durationSeconds,
      backstopSeconds,
    };
    for (const each of this.loads) {
      // systemd starts no scope while it stops the agent, so each further start would wait in vain.
      if (cancel?.aborted) return;
      const directory = await this.host.files.makeTempDirectory('corefleet-stress-');
      this.directories.push(directory);
      await each.start(tool, { ...job, cpus: each.cpus, directory });
    }
  }

  async stop(): Promise<void> {
    const explaining = this.loads.filter((load) => load.isExplaining);
    for (const load of this.loads) {
      if (explaining.includes(load)) load.signal('SIGCONT');
      else load.askToStop();
    }
    if (explaining.length > 0) await this.allExitWithin(ACCOUNT_GRACE_MS);
    for (const load of explaining) load.askToStop();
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
    return BACKENDS[this.trial.load.backend].stopSeconds(this.plan) * 1000;
  }

  private async allExitWithin(durationMs: number): Promise<boolean> {
    const done = new AbortController();
    void Promise.all(this.loads.map((load) => load.exited)).then(() => done.abort(null));
    await this.host.clock.sleep(durationMs, done.signal);
    return done.signal.aborted;
  }
}
