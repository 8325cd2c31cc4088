import { CPU_DIRECTORY } from '../devices/cpu-topology.ts';
import { clocksOf, clusterOf, coresOf } from '../fleet/cpu-models.ts';
import { type Driver, fieldOf, type View, viewOf } from './layout.ts';

export const MSR = {
  pmLogicalId: 0x54,
  platformInfo: 0xce,
  pkgCstConfigControl: 0xe2,
  energyPerfBias: 0x1b0,
  powerCtl: 0x1fc,
  pmEnable: 0x770,
  hwpCapabilities: 0x771,
  hwpRequest: 0x774,
} as const;

/** The value of this key is the key of the register, which the CPU may share with its core or package. */
export const msrKey = (address: number, cpu: number): string => `MSR ${address} of CPU ${cpu}`;
const ownKey = (address: number, cpu: number): string => `value of ${msrKey(address, cpu)}`;

const EPP_NAMES = Object.entries({ performance: 0, balance_performance: 128, balance_power: 192, power: 255 });
const [CFG_LOCK, C1_DEMOTION, C1_UNDEMOTION, C1E_PROMOTION] = [1 << 15, 1 << 26, 1 << 28, 1 << 1];

/** What intel_pstate shows of the register's EPP. */
export function hwpEpp(cpu: number): View {
  const field = fieldOf(ownKey(MSR.hwpRequest, cpu), 24, 8);
  return {
    read: (board) => EPP_NAMES.find(([, code]) => code === field.get(board))?.[0] ?? field.get(board),
    write: (board, value) => field.set(board, EPP_NAMES.find(([name]) => name === value)?.[1] ?? Number(value)),
  };
}

/** A performance level is 100 MHz. */
export const intelRegisters: Driver = (layout, model) => {
  const { platform } = model;
  if (platform?.vendor !== 'intel') return;
  const cores = coresOf(model);
  const { code = 0, locked = false } = platform.packageCstateLimit ?? {};
  for (const core of cores) {
    const { baseMhz, boostMhz } = clocksOf(model, core);
    const [lowest, base, highest] = [platform.minMhz / 100, baseMhz / 100, boostMhz / 100];
    const [ofCore = 0] = core.cpus;
    const [ofPackage = 0] = cores.find((other) => other.package === core.package)?.cpus ?? [];
    for (const cpu of core.cpus) {
      const registers: [address: number, owner: number, value: number][] = [
        [MSR.pmLogicalId, cpu, (clusterOf(model, core)?.die ?? 0) << 11],
        [MSR.platformInfo, cpu, (model.clocks.baseMhz / 100) << 8],
        [MSR.pkgCstConfigControl, ofCore, code | (locked ? CFG_LOCK : 0) | C1_DEMOTION | C1_UNDEMOTION],
        [MSR.energyPerfBias, cpu, 6],
        [MSR.powerCtl, ofPackage, C1E_PROMOTION],
        [MSR.pmEnable, ofPackage, 1],
        [MSR.hwpCapabilities, cpu, highest | (base << 8) | (lowest << 16) | (lowest << 24)],
        [MSR.hwpRequest, cpu, (lowest | (highest << 8) | (128 << 24)) >>> 0],
      ];
      for (const [address, owner, value] of registers) {
        layout.entries.set(msrKey(address, cpu), ownKey(address, owner));
        layout.addRegister(ownKey(address, owner), BigInt(value));
      }
      const bias = fieldOf(ownKey(MSR.energyPerfBias, cpu), 0, 4);
      layout.add(`${CPU_DIRECTORY}/cpu${cpu}/power`, { energy_perf_bias: viewOf(bias) });
    }
  }
};
