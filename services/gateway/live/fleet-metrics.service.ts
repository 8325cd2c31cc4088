import { Injectable } from '@nestjs/common';
import { Gauge, Registry } from 'prom-client';
import type { HostView, SessionView } from '#libs/contracts';
import { ServiceContext } from '#libs/service-kit';
import { Fleet } from '../fleet/fleet.service.ts';
import { Tuning } from '../fleet/tuning.service.ts';

type Sample = readonly [value: number | null | undefined, labels?: Record<string, string | number>];

/** A gauge with a `host` label. An absent reading gives no sample. */
interface HostGauge {
  readonly name: string;
  readonly help: string;
  readonly labels?: readonly string[];
  samples(host: HostView, session: SessionView | undefined): readonly Sample[];
}

const GAUGES: readonly HostGauge[] = [
  { name: 'corefleet_host_up', help: "Whether the host's agent is heard.", samples: (host) => [[Number(host.online)]] },
  {
    name: 'corefleet_host_info',
    help: 'What the host is. Always 1.',
    labels: ['cpu', 'bios', 'emulated'],
    samples: ({ context, emulated }) => [
      [1, { cpu: context.cpu, bios: context.bios ?? '', emulated: String(emulated) }],
    ],
  },
  {
    name: 'corefleet_cpu_temperature_celsius',
    help: "The CPU's control temperature.",
    samples: (host) => [[host.telemetry?.temperatureCelsius]],
  },
  {
    name: 'corefleet_core_frequency_hertz',
    help: "The core's clock.",
    labels: ['core'],
    samples: (host) => host.telemetry?.cores.map(({ core, frequencyMhz: mhz }) => [mhz && mhz * 1e6, { core }]) ?? [],
  },
  {
    name: 'corefleet_core_offset',
    help: "The core's Curve Optimizer offset, as the agent last read or wrote it.",
    labels: ['core'],
    samples: (host) => Object.entries(host.offsets ?? {}).map(([core, offset]) => [offset, { core }]),
  },
  {
    name: 'corefleet_session_progress_ratio',
    help: "How far the host's latest session has come.",
    labels: ['status'],
    samples: (_host, session) => (session ? [[session.progress, { status: session.status }]] : []),
  },
];

@Injectable()
export class FleetMetrics {
  constructor(
    private readonly fleet: Fleet,
    private readonly tuning: Tuning,
    private readonly context: ServiceContext,
  ) {}

  /** Built anew for each scrape, so that a silent host's readings go away. */
  async scrape(): Promise<string> {
    const hosts = await this.fleet.views(['all']);
    const latest = await this.tuning.latestSessions(
      hosts.map(({ host }) => host),
      {},
    );
    const sessions = new Map(latest.map((session) => [session.host, session]));
    const registry = Registry.merge([this.context.metrics]);
    for (const { name, help, labels = [], samples } of GAUGES) {
      const gauge = new Gauge({ name, help, labelNames: ['host', ...labels], registers: [registry] });
      for (const host of hosts) {
        for (const [value, more] of samples(host, sessions.get(host.host))) {
          if (typeof value === 'number') gauge.set({ host: host.host, ...more }, value);
        }
      }
    }
    return registry.metrics();
  }
}
