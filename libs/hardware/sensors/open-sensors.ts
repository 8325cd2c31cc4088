import type { Host } from '../host/host.ts';
import type { Machine } from '../machine/machine.ts';
import { NO_FREQUENCY, readFrequencyMhz } from './frequency.ts';
import type { Sensors } from './sensors.ts';
import { openStretch } from './stretch.ts';
import { openTemperature } from './temperature.ts';

export async function openSensors(host: Host, machine: Machine): Promise<Sensors> {
  const probeCpu = machine.cores[0]?.cpus[0] ?? 0;
  const temperature = await openTemperature(host, machine);
  const stretch = await openStretch(host, machine.cpu, probeCpu);
  const frequencyGap = (await readFrequencyMhz(host, probeCpu)) === null ? NO_FREQUENCY : null;
  return {
    gaps: [temperature.gap, frequencyGap, stretch.gap].filter((gap) => gap !== null),
    temperatureCelsius: () => temperature.controlCelsius(),
    frequencyMhz: (cpu) => readFrequencyMhz(host, cpu),
    stretchMeter: (cpu) => stretch.meter(cpu),
    async telemetry() {
      const cores = [];
      for (const { core, cpus } of machine.cores) {
        // Sibling threads share one clock.
        cores.push({ core, frequencyMhz: cpus[0] === undefined ? null : await readFrequencyMhz(host, cpus[0]) });
      }
      return { temperatureCelsius: await temperature.controlCelsius(), ccds: await temperature.ccds(), cores };
    },
  };
}
