import { useEffect, useState } from 'react';
import { HEARTBEAT_SECONDS, type Telemetry, type TelemetryUpdate } from '#libs/contracts';
import { withQuery } from '../../data/location.ts';
import { follow } from '../../data/stream.ts';

export const WINDOW_SECONDS = 300;
const GAP_MS = 5 * HEARTBEAT_SECONDS * 1000;

/** With no telemetry, it breaks a chart's line: nothing is drawn across a silence. */
export interface Sample {
  readonly atMs: number;
  readonly telemetry: Telemetry | null;
}

function withSample(samples: readonly Sample[], sample: Sample): Sample[] {
  const kept = samples.filter(({ atMs }) => atMs >= sample.atMs - WINDOW_SECONDS * 1000);
  const lastMs = kept.at(-1)?.atMs ?? sample.atMs;
  return [...kept, ...(sample.atMs - lastMs > GAP_MS ? [{ atMs: lastMs + 1, telemetry: null }] : []), sample];
}

/** A host's readings since the page was opened, oldest first. */
export function useTelemetry(host: string): readonly Sample[] {
  const [samples, setSamples] = useState<readonly Sample[]>([]);
  useEffect(() => {
    const add = (telemetry: Telemetry | null): void => {
      const sample = { atMs: performance.now(), telemetry };
      setSamples((before) => withSample(before, sample));
    };
    return follow<TelemetryUpdate>(withQuery('live/telemetry', { hosts: host }), {
      onMessage: ({ hosts }) => add(hosts[0]?.telemetry ?? null),
      onDown: () => add(null),
    });
  }, [host]);
  return samples;
}
