import { type BiosComparison, type BiosTotals, type Estimate, type HostShift, LeftOutReason } from '#libs/contracts';
import { changesBetween, nameChanges } from '../projection/context-changes.ts';
import { estimateOver, FEWEST_HOSTS } from './estimate.ts';
import {
  DIES_MOVE_TOGETHER,
  type Movement,
  movementOf,
  type Pair,
  pairUp,
  searchName,
  type TunedSession,
  warmSides,
} from './pairing.ts';

const PAIRS_SHOWN = 1000;
const EXAMPLES_SHOWN = 5;

/** Offsets are whole steps, and two searches of the same silicon can differ by a few tenths of one on the whole. */
const SMALLEST_SHIFT = 0.5;

/** What a BIOS update is expected to bring with it. */
const FIRMWARE_FIELDS = ['bios', 'microcode', 'smuFirmware'];

type Measured = Pair & Movement;

const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;
const signed = (steps: number): string => `${steps > 0 ? '+' : ''}${steps.toFixed(1)}`.replace(/^[+-]0\.0$/, '0.0');

function grouped<Item, Key>(items: readonly Item[], keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const group = groups.get(keyOf(item));
    if (group) group.push(item);
    else groups.set(keyOf(item), [item]);
  }
  return groups;
}

function judge(
  shift: Estimate | null,
  hosts: number,
  a: string,
  b: string,
): Pick<BiosComparison, 'verdict' | 'summary'> {
  if (!shift?.interval) {
    const cause = `The data is too thin to tell: ${counted(hosts, 'host')} can be compared, and it takes ${FEWEST_HOSTS}.`;
    return { verdict: 'too-thin', summary: `${cause} Tune the same hosts with the same options on both versions.` };
  }
  const { low, high } = shift.interval;
  const figures = `${signed(shift.mean)} steps (95% confidence: ${signed(low)} to ${signed(high)}) on ${hosts} hosts`;
  if ((low <= 0 && high >= 0) || Math.abs(shift.mean) < SMALLEST_SHIFT)
    return { verdict: 'no-shift-found', summary: `No shift found from ${a} to ${b}: ${figures}.` };
  return low > 0
    ? { verdict: 'shallower', summary: `Cores need shallower offsets on ${b} than on ${a}: ${figures}.` }
    : { verdict: 'deeper', summary: `Cores hold deeper offsets on ${b} than on ${a}: ${figures}.` };
}

/** It stands in the summary, since the interval beside it does not allow for that. */
const warmCaveat = (hosts: number): string =>
  `This can misstate a shift: ${counted(hosts, 'host')} had a warm start, which searches less thoroughly. ` +
  'To measure it in full, tune with --no-warm-start.';

function notesOn(
  pairs: readonly Measured[],
  { onlyA, onlyB }: BiosComparison['atFloor'],
  a: string,
  b: string,
): string[] {
  const alsoChanged = pairs
    .map((pair) =>
      changesBetween(pair.a.context, pair.b.context).filter(({ field }) => !FIRMWARE_FIELDS.includes(field)),
    )
    .filter((changes) => changes.length > 0);
  const otherBand = pairs.filter((pair) => pair.a.options.guardBand !== pair.b.options.guardBand).length;
  const stepped = pairs.filter((pair) => pair.a.options.strategy === 'classic');
  const step = stepped.reduce((widest, pair) => Math.max(widest, pair.a.options.fineStep), 1);
  return [
    onlyA > 0 && `${counted(onlyA, 'core')} held the search's deepest offset on ${a}, and no longer on ${b}.`,
    onlyB > 0 && `${counted(onlyB, 'core')} held the search's deepest offset on ${b}, and not on ${a}.`,
    ...[...grouped(alsoChanged, nameChanges)].map(
      ([what, hosts]) =>
        `The ${what} changed too on ${counted(hosts.length, 'host')}, which can move limits by itself.`,
    ),
    otherBand > 0 && `The guard band differs on ${counted(otherBand, 'host')}. That moves failures, but not the shift.`,
    pairs.some((pair) => searchName(pair.a) === 'adaptive') && DIES_MOVE_TOGETHER,
    step > 1 && `The search went in steps of ${step}, so a smaller shift can be missed or overstated.`,
  ].filter((note) => note !== false);
}

function hostShift({ a, b, shift, shifts }: Measured): HostShift {
  const failures = { failuresA: a.failures, failuresB: b.failures };
  return { host: a.host, runA: a.id, runB: b.id, shift, cores: shifts.length, ...failures };
}

/** `sessions` are those on either version, newest first. */
export function compareBios(a: BiosTotals, b: BiosTotals, sessions: readonly TunedSession[]): BiosComparison {
  const pairs: Measured[] = [];
  const leftOut: { host: string; reason: LeftOutReason }[] = [];
  for (const [host, own] of grouped(sessions, (session) => session.host)) {
    const on = ({ bios }: BiosTotals): TunedSession[] => own.filter(({ context }) => context.bios === bios);
    const pair = pairUp(on(a), on(b));
    if (typeof pair === 'string') leftOut.push({ host, reason: pair });
    else pairs.push({ ...pair, ...movementOf(pair) });
  }
  for (const pair of pairs) if (pair.shift === null) leftOut.push({ host: pair.a.host, reason: 'at-floor' });

  const hostShifts = pairs.flatMap((pair) => pair.shift ?? []);
  const coreShifts = pairs.flatMap((pair) => pair.shifts);
  const floored = (side: string): number => pairs.flatMap((pair) => pair.atFloor).filter((on) => on === side).length;
  const atFloor = { both: floored('both'), onlyA: floored('onlyA'), onlyB: floored('onlyB') };
  const shift = estimateOver(hostShifts);
  const { verdict, summary } = judge(shift, hostShifts.length, a.bios, b.bios);
  const warmHosts = pairs.filter((pair) => pair.shift !== null && warmSides(pair) > 0).length;
  return {
    a,
    b,
    verdict,
    summary: warmHosts === 0 ? summary : `${summary} ${warmCaveat(warmHosts)}`,
    warmHosts,
    shift,
    failureChange: estimateOver(pairs.map((pair) => pair.b.failures - pair.a.failures)),
    hostCount: hostShifts.length,
    coreCount: coreShifts.length,
    atFloor,
    histogram: [...grouped(coreShifts, (steps) => steps)]
      .map(([steps, cores]) => ({ shift: steps, cores: cores.length }))
      .sort((one, other) => one.shift - other.shift),
    pairs: pairs
      .map(hostShift)
      .sort((one, other) => Math.abs(other.shift ?? 0) - Math.abs(one.shift ?? 0))
      .slice(0, PAIRS_SHOWN),
    leftOut: LeftOutReason.options.flatMap((reason) => {
      const hosts = leftOut.filter((entry) => entry.reason === reason).map(({ host }) => host);
      return hosts.length === 0 ? [] : { reason, hosts: hosts.length, examples: hosts.slice(0, EXAMPLES_SHOWN) };
    }),
    notes: notesOn(pairs, atFloor, a.bios, b.bios),
  };
}
