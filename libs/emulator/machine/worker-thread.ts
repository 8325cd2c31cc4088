import type { Thread } from '#libs/hardware';
import type { Workload } from '../silicon/situation.ts';
import type { Worker, WorkerPlan } from '../tools/tool.ts';

interface Owner {
  readonly pid: number;
  readonly cpus: readonly number[];
  runningMs(): number;
}

/** One thread that keeps one logical CPU busy. */
export class WorkerThread implements Worker {
  ended = false;
  workload: Workload;
  private workedMs = 0;
  private workingSinceMs: number | null;

  constructor(
    readonly id: number,
    readonly cpu: number,
    readonly plan: WorkerPlan,
    private readonly owner: Owner,
    private readonly onChange: () => void,
  ) {
    this.workingSinceMs = owner.runningMs();
    this.workload = plan.workload;
  }

  get resting(): boolean {
    return this.workingSinceMs === null;
  }

  cpuSeconds(): number {
    return (this.workedMs + (this.workingSinceMs === null ? 0 : this.owner.runningMs() - this.workingSinceMs)) / 1000;
  }

  setResting(resting: boolean): void {
    this.workedMs = this.cpuSeconds() * 1000;
    this.workingSinceMs = resting || this.ended ? null : this.owner.runningMs();
    this.onChange();
  }

  switchTo(workload: Workload): void {
    if (workload === this.workload) return;
    this.workload = workload;
    this.onChange();
  }

  end(): void {
    this.ended = true;
    this.setResting(true);
  }

  describe(): Thread {
    return {
      pid: this.plan.onDeath ? this.id : this.owner.pid,
      tid: this.id,
      cpuSeconds: this.cpuSeconds(),
      lastCpu: this.cpu,
      allowedCpus: this.plan.pinTo === undefined ? this.owner.cpus : [this.plan.pinTo],
    };
  }
}
