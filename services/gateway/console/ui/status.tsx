import type { ReactNode } from 'react';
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
};

/** Of a run's status or a trial's verdict. */
export function lookOf(code: string): Look {
  const [tone, mark, label = words(code)] = LOOKS[code] ?? ['quiet', 'ring'];
  return { tone, mark, label };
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
