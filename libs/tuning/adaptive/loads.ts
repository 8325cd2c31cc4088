import assert from 'node:assert/strict';
import { type BackendName, type CoreLoad, type InstalledBackend, type Load, Mode } from '#libs/contracts';
import { maxBy } from './numbers.ts';
import type { Loads } from './state.ts';

/** After the user's choice, the tools that check their own arithmetic most strictly come first. */
const PREFERENCE: readonly BackendName[] = ['mprime', 'y-cruncher', 'stress-ng', 'stressapptest'];

const widthOf = ({ modes }: InstalledBackend): number =>
  Math.max(0, ...modes.map((mode) => Mode.options.indexOf(mode)));

export function chooseLoads(installed: readonly InstalledBackend[], wanted: BackendName): Loads {
  const rank = ({ name }: InstalledBackend): number => (name === wanted ? -1 : PREFERENCE.indexOf(name));
  const backends = installed.toSorted((a, b) => rank(a) - rank(b));
  const plain = backends.find(({ modes }) => modes.length === 0 || modes.includes('SSE'));
  const wide = maxBy(backends, widthOf);
  const mode = Mode.options[wide ? widthOf(wide) : 0] ?? 'SSE';
  const light = plain ? ({ backend: plain.name, mode: 'SSE', pattern: 'steady' } as const) : null;
  const heavy = wide && mode !== 'SSE' ? ({ backend: wide.name, mode, pattern: 'steady' } as const) : null;
  const shared = heavy ?? light;
  assert(shared, 'a host without a stress tool passed inspection');
  return { light, heavy, transient: { ...(light ?? shared), pattern: 'stop-and-go' }, shared };
}

export function kindOf({ pattern, mode }: Load): CoreLoad {
  if (pattern === 'stop-and-go') return 'transient';
  return mode === null || mode === 'SSE' ? 'light' : 'heavy';
}
