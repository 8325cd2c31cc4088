import { MemoryHost } from '../host/memory-host.fixture.ts';

export const upTo = (count: number, first = 0) => Array.from({ length: count }, (_, index) => first + index);

export interface Layout {
  brand?: string;
  vendor?: string;
  family?: number;
  model?: number;
  flags?: string;
  threads?: number;
  /** The core ids behind each L3. */
  l3s: { cores: number[]; package?: number; sizeMib?: number }[];
  offline?: number[];
}

/** Linux's view of a CPU, with every first thread numbered before any second one. */
export function hostWith(layout: Layout) {
  const { threads = 2, offline = [] } = layout;
  const cores = layout.l3s.flatMap((l3) => l3.cores.map((id) => ({ id, l3 })));
  const all = upTo(threads * cores.length).map((cpu) => ({ cpu, core: cores[cpu % cores.length] }));
  const online = all.filter(({ cpu }) => !offline.includes(cpu));
  const listOf = (cpus: typeof all) => `${cpus.map(({ cpu }) => cpu).join(',')}\n`;
  const host = new MemoryHost();
  const blocks = online.map(({ cpu, core }) => {
    const socket = core.l3.package ?? 0;
    const files = {
      'topology/core_id': core.id,
      'topology/physical_package_id': socket,
      'topology/thread_siblings_list': listOf(online.filter((other) => other.core === core)),
      'cache/index2/level': 2,
      'cache/index3/level': 3,
      'cache/index3/size': `${(core.l3.sizeMib ?? 32) * 1024}K\n`,
      'cache/index3/shared_cpu_list': listOf(online.filter((other) => other.core.l3 === core.l3)),
    };
    host.put(files, `/sys/devices/system/cpu/cpu${cpu}/`);
    const fields = {
      processor: cpu,
      vendor_id: layout.vendor ?? 'AuthenticAMD',
      'cpu family': layout.family ?? 0x19,
      model: layout.model ?? 0x21,
      'model name': layout.brand ?? 'AMD Ryzen 9 5900X 12-Core Processor',
      stepping: 2,
      'physical id': socket,
      'core id': core.id,
      apicid: 1024 * socket + 64 * layout.l3s.indexOf(core.l3) + 2 * core.id + Math.floor(cpu / cores.length),
      flags: layout.flags ?? 'sse2 avx2 aperfmperf',
    };
    return Object.entries(fields).map(([key, value]) => `${key}\t: ${value}\n`);
  });
  return host.put({
    '/proc/cpuinfo': blocks.map((block) => block.join('')).join('\n'),
    '/sys/devices/system/cpu/online': listOf(online),
    '/sys/devices/system/cpu/present': listOf(all),
  });
}
