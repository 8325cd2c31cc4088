import { CPU_DIRECTORY } from '../devices/cpu-topology.ts';
import type { Board } from '../devices/device.ts';
import { packagesOf } from '../fleet/platforms.ts';
import { type Driver, type Field, fieldOf, type Layout, type View, viewOf } from './layout.ts';

const DIRECTORY = `${CPU_DIRECTORY}/intel_uncore_frequency`;
const RATIO_KHZ = 100_000;
/** A floor of 1.2 GHz under 11% load, and a high threshold of 95%, which is on. */
const ELC_AT_BOOT = 0x788d_0300_0001n;
const AGENT_BITS = { core: 23, cache: 24, memory: 25, io: 26 };

/** One die's fabric. `control` is the key of its UFS_CONTROL. */
interface Domain {
  readonly control: string;
  readonly agents: readonly (keyof typeof AGENT_BITS)[];
  readonly maxMhz: number;
}

const minRatio = ({ control }: Domain): Field => fieldOf(control, 15, 7);

function limits(minMhz: number, maxMhz: number): Record<string, number> {
  const [min, max] = [minMhz * 1000, maxMhz * 1000];
  return { min_freq_khz: min, max_freq_khz: max, initial_min_freq_khz: min, initial_max_freq_khz: max };
}

function percentOf(field: Field): View {
  return {
    read: (board) => Math.ceil((field.get(board) * 100) / 127),
    write: (board, percent) => field.set(board, Math.floor((Number(percent) * 127) / 100)),
  };
}

function domainFiles(domain: Domain): Record<string, View> {
  const { control } = domain;
  return {
    min_freq_khz: viewOf(minRatio(domain), RATIO_KHZ),
    max_freq_khz: viewOf(fieldOf(control, 8, 7), RATIO_KHZ),
    current_freq_khz: { read: (board) => minRatio(domain).get(board) * RATIO_KHZ },
    elc_floor_freq_khz: viewOf(fieldOf(control, 22, 7), RATIO_KHZ),
    elc_low_threshold_percent: percentOf(fieldOf(control, 32, 7)),
    elc_high_threshold_enable: viewOf(fieldOf(control, 39, 1)),
    elc_high_threshold_percent: percentOf(fieldOf(control, 40, 7)),
  };
}

/** Each instance's 64-bit registers, as debugfs prints them: four to a row, low word first. */
function dumpOf(instances: readonly (readonly bigint[])[]): string {
  const hex = (value: bigint | number): string => BigInt.asUintN(32, BigInt(value)).toString(16).padStart(8, '0');
  const rows = instances.flatMap((registers, instance) => [
    `TPMI Instance:${instance} offset:0x${hex(0x9000_4000 + 48 * instance)}`,
    ...Array.from({ length: Math.ceil(registers.length / 4) }, (_, row) => {
      const words = registers.slice(4 * row, 4 * row + 4).flatMap((value) => [hex(value), hex(value >> 32n)]);
      return ` ${hex(32 * row)}: ${words.join(' ')}`;
    }),
  ]);
  return rows.join('\n');
}

/** Version 0.2, with one cluster at byte 16. Only UFS_CONTROL keeps what is written. */
function ufsDump(domains: readonly Domain[]): View {
  const registers = (board: Board, domain: Domain): bigint[] => {
    const status = domain.agents.reduce((bits, agent) => bits | (1 << AGENT_BITS[agent]), minRatio(domain).get(board));
    return [0x102n, 2n, BigInt(status), board.settings.register(domain.control), 0n, 0n];
  };
  return {
    read: (board) => dumpOf(domains.map((domain) => registers(board, domain))),
    write({ settings }, dump) {
      const controls = [...dump.matchAll(/^ 00000000:.* (\w{8}) (\w{8})$/gm)];
      for (const [instance, { control }] of domains.entries()) {
        const [, low, high] = controls[instance] ?? [];
        settings.set(control, String(BigInt(`0x${high}${low}`)));
      }
    },
  };
}

function addTpmiDevice(layout: Layout, packageId: number, domains: readonly Domain[]): void {
  const bus = 0x80 * packageId;
  const features = [
    'tpmi PFS start offset 0x:90000000',
    'tpmi_id\t\tentries\t\tsize\t\tlocked\tdisabled\tread_blocked\twrite_blocked',
    `0x02\t\t0x0${domains.length}\t\t0x000c\t\tY\tN\t\tN\t\tN`,
    '0x81\t\t0x01\t\t0x0004\t\tY\tN\t\tN\t\tN',
  ];
  layout.add(`/sys/kernel/debug/tpmi-0000:${bus.toString(16).padStart(2, '0')}:03.1`, {
    pfs_dump: features.join('\n'),
    'tpmi-id-02/mem_dump': ufsDump(domains),
    'tpmi-id-02/mem_write': '',
    'tpmi-id-81/mem_dump': dumpOf([[2n, BigInt(1 | (3 << 3) | (bus << 8) | (packageId << 16))]]),
  });
}

/** With TPMI, a die's sysfs files and its register are one thing. */
export const uncore: Driver = (layout, { platform }) => {
  if (!platform?.uncore) return;
  const { minMhz, maxMhz, tpmi } = platform.uncore;
  let count = 0;
  for (const id of packagesOf(platform)) {
    const packageMaxMhz = Math.max(maxMhz, tpmi?.ioMaxMhz ?? 0);
    layout.add(`${DIRECTORY}/package_0${id}_die_00`, limits(minMhz, packageMaxMhz));
    if (!tpmi) continue;
    const computeDies = platform.clusters.filter((cluster) => cluster.package === id).length;
    const domains = Array.from({ length: computeDies + tpmi.ioDies }, (_, die): Domain => {
      const control = `UFS_CONTROL of die ${die} in package ${id}`;
      if (die < computeDies) return { control, agents: ['core', 'cache', 'memory'], maxMhz };
      return { control, agents: ['io'], maxMhz: tpmi.ioMaxMhz };
    });
    for (const [die, domain] of domains.entries()) {
      layout.addRegister(domain.control, ELC_AT_BOOT | BigInt(((minMhz / 100) << 15) | ((domain.maxMhz / 100) << 8)));
      layout.add(`${DIRECTORY}/uncore${String(count++).padStart(2, '0')}`, {
        ...limits(minMhz, domain.maxMhz),
        ...domainFiles(domain),
        package_id: id,
        domain_id: die,
        fabric_cluster_id: 0,
        agent_types: domain.agents.join(' '),
      });
    }
    addTpmiDevice(layout, id, domains);
  }
};
