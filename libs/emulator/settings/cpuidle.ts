import { CPU_DIRECTORY } from '../devices/cpu-topology.ts';
import type { Board } from '../devices/device.ts';
import { coresOf } from '../fleet/cpu-models.ts';
import type { IdleState } from '../fleet/platforms.ts';
import type { Driver } from './layout.ts';

const RYZEN_STATES: readonly IdleState[] = [
  { name: 'POLL', desc: 'CPUIDLE CORE POLL IDLE', latencyUs: 0, residencyUs: 0 },
  { name: 'C1', desc: 'ACPI FFH MWAIT 0x0', latencyUs: 1, residencyUs: 2 },
  { name: 'C2', desc: 'ACPI IOPORT 0x414', latencyUs: 18, residencyUs: 36 },
  { name: 'C3', desc: 'ACPI IOPORT 0x415', latencyUs: 350, residencyUs: 700 },
];
const STAY_MS = 4;

/** The counters give each state an equal share of the idle time, whatever is disabled. */
export const cpuidle: Driver = (layout, model) => {
  const states = model.platform?.idleStates ?? RYZEN_STATES;
  layout.add(`${CPU_DIRECTORY}/cpuidle`, {
    current_driver: model.platform?.vendor === 'intel' ? 'intel_idle' : 'acpi_idle',
    available_governors: 'ladder menu teo',
    current_governor: 'menu',
  });
  for (const cpu of coresOf(model).flatMap((core) => core.cpus)) {
    const idleMs = (board: Board): number => (board.monotonicMs() - board.activity.awakeMs(cpu)) / states.length;
    layout.add(`${CPU_DIRECTORY}/cpu${cpu}/power`, { pm_qos_resume_latency_us: 0 });
    for (const [index, { name, desc, latencyUs, residencyUs }] of states.entries()) {
      layout.add(`${CPU_DIRECTORY}/cpu${cpu}/cpuidle/state${index}`, {
        name,
        desc,
        latency: latencyUs,
        residency: residencyUs,
        disable: 0,
        usage: { read: (board) => Math.floor(idleMs(board) / STAY_MS) },
        time: { read: (board) => Math.floor(idleMs(board) * 1000) },
        above: 0,
        below: 0,
      });
    }
  }
};
