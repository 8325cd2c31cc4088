import type { ReactNode } from 'react';
import { byText } from '../data/live-host.ts';
import { words } from './format.ts';

export type Tone = 'good' | 'active' | 'warn' | 'bad' | 'quiet';
export type MarkName = 'check' | 'cross' | 'play' | 'pause' | 'stop' | 'alert' | 'diamond' | 'dot' | 'ring' | 'dash';

/** A state has a word and a shape as well as a colour. */
export interface Look {
  readonly label: string;
  readonly tone: Tone;
  readonly mark: MarkName;
}

const LOOKS: Readonly<Record<string, readonly [Tone, MarkName, label?: string]>> = {
  queued: ['quiet', 'dot'],
  running: ['active', 'play'],
  paused: ['warn', 'pause'],
  completed: ['good', 'check'],
  unproven: ['warn', 'alert'],
  failed: ['bad', 'cross'],
  crashed: ['bad', 'diamond'],
  aborted: ['quiet', 'stop'],
  open: ['active', 'play'],
  stopped: ['quiet', 'stop'],
  'host-lost': ['warn', 'dash'],
  quarantined: ['bad', 'alert'],
  pass: ['good', 'check'],
  computation: ['bad', 'cross', 'Wrong result'],
  mce: ['bad', 'cross', 'Machine check'],
  stretch: ['bad', 'cross', 'Clock stretch'],
  crash: ['bad', 'diamond'],
  'setup-error': ['warn', 'alert'],
  inconclusive: ['warn', 'ring'],
  passed: ['good', 'check'],
  none: ['quiet', 'dash'],
  waiting: ['quiet', 'dot'],
  pending: ['active', 'dot'],
  applying: ['active', 'play'],
  soaking: ['active', 'play'],
  applied: ['good', 'check'],
  suspended: ['active', 'pause'],
  deferred: ['warn', 'pause'],
  skipped: ['warn', 'ring'],
  overridden: ['warn', 'ring'],
  drifted: ['warn', 'alert'],
  stale: ['warn', 'stop'],
  withdrawn: ['bad', 'stop'],
  'rolling-back': ['warn', 'play'],
  'rolled-back': ['quiet', 'stop'],
  halted: ['bad', 'stop'],
};

/** Of a trial's verdict, or the state of a run, a rollout, a profile or a policy. */
export function lookOf(code: string): Look {
  const [tone, mark, label = words(code)] = LOOKS[code] ?? ['quiet', 'ring'];
  return { tone, mark, label };
}

/** The state will not pass without someone's help. */
export const isTrouble = (state: string): boolean => ['warn', 'bad'].includes(lookOf(state).tone);

/** Hosts in trouble come first, so that a long list does not hide them. */
export function byUrgency<Row extends { host: string; state: string }>(a: Row, b: Row): number {
  return Number(isTrouble(b.state)) - Number(isTrouble(a.state)) || byText(a.host, b.host);
}

export function Mark({ name }: { name: MarkName }): ReactNode {
  return <i className={`mark ${name}`} aria-hidden />;
}

export function Status({ look: { label, tone, mark } }: { look: Look }): ReactNode {
  return (
    <span className={`status ${tone}`}>
      <Mark name={mark} />
      {label}
    </span>
  );
}

export function Tag({ children, title }: { children: ReactNode; title?: string }): ReactNode {
  return (
    <span className="tag" title={title}>
      {children}
    </span>
  );
}

export function Progress({ ratio, tone, label }: { ratio: number; tone: Tone; label: string }): ReactNode {
  return <progress className={tone} value={ratio} aria-label={label} />;
}
