import type { Measuring } from '#libs/contracts';
import { type Host, listOptional } from '#libs/hardware';
import { intelModelOf } from './intel-models.ts';
import { CPU, groupBy, mapBounded, readNumbers } from './support.ts';
import { type Processors, readCoreKinds, readModules, readNodes, readProcessors } from './topology/cpus.ts';
import { type Die, readDies } from './topology/dies.ts';
import { Tpmi } from './tpmi/tpmi.ts';

/** Keeps a request to /dev/cpu_dma_latency open. Only a process that stays has one. */
export interface LatencyHolder {
  /** Null while it holds none. */
  readonly heldMicroseconds: number | null;
  hold(microseconds: number | null): Promise<void>;
}

export type Level = 'core' | 'module' | 'die' | 'package';

export interface Policy {
  readonly directory: string;
  /** The CPUs that share it, offline ones too. */
  readonly cpus: readonly number[];
}

/** A host's layout, each part read when first needed. `forget` it after a write. */
export class Survey {
  readonly tpmi: Tpmi;
  private readonly known = new Map<string, Promise<unknown>>();

  constructor(
    readonly host: Host,
    readonly latencyHolder: LatencyHolder | null = null,
    readonly measuring: Measuring = { windowSeconds: 1 },
  ) {
    this.tpmi = new Tpmi(host);
  }

  forget(): void {
    this.known.clear();
  }

  once<Value>(key: string, read: () => Promise<Value>): Promise<Value> {
    if (!this.known.has(key)) this.known.set(key, read());
    return this.known.get(key) as Promise<Value>;
  }

  processors(): Promise<Processors> {
    return this.once('processors', () => readProcessors(this.host));
  }

  model(): Promise<string | null> {
    return this.once('model', async () => intelModelOf((await this.processors()).identity));
  }

  modules(): Promise<Map<number, number>> {
    return this.once('modules', async () => readModules(this.host, (await this.processors()).cpus));
  }

  nodes(): Promise<Map<number, number>> {
    return this.once('nodes', async () => readNodes(this.host, (await this.processors()).cpus));
  }

  coreKinds(): Promise<Map<string, number[]>> {
    return this.once('kinds', async () => readCoreKinds(this.host, (await this.processors()).cpus));
  }

  dies(): Promise<Die[]> {
    return this.once('dies', async () => readDies(this.host, await this.processors(), this.tpmi));
  }

  /** For each online CPU, the online CPUs of its core, module, die or package. */
  siblings(level: Level): Promise<Map<number, readonly number[]>> {
    return this.once(`siblings of ${level}`, async () => {
      const groups = level === 'die' ? (await this.dies()).map((die) => die.cpus) : await this.groups(level);
      return new Map(groups.flatMap((members) => members.map((cpu) => [cpu, members] as const)));
    });
  }

  /** Each CPU's cpufreq policy. One may serve several CPUs, and is named after any of them. */
  policies(): Promise<Map<number, Policy>> {
    return this.once('policies', async () => {
      const names = (await listOptional(this.host, `${CPU}/cpufreq`)).filter((name) => /^policy\d+$/.test(name));
      const policies = await mapBounded(names, async (name): Promise<Policy> => {
        const directory = `${CPU}/cpufreq/${name}`;
        const related = await readNumbers(this.host, `${directory}/related_cpus`);
        return { directory, cpus: related?.length ? related : [Number(name.slice('policy'.length))] };
      });
      return new Map(policies.flatMap((policy) => policy.cpus.map((cpu) => [cpu, policy] as const)));
    });
  }

  private async groups(level: Exclude<Level, 'die'>): Promise<number[][]> {
    const modules = level === 'module' ? await this.modules() : null;
    const { cpus } = await this.processors();
    const groups = groupBy(cpus, (cpu) => `${cpu.package}/${level === 'core' ? cpu.core : modules?.get(cpu.cpu)}`);
    return [...groups.values()].map((members) => members.map(({ cpu }) => cpu));
  }
}
