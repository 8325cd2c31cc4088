import type { Outage } from '#libs/contracts';

/** Hosts that get power together still differ by minutes in memory training and staggered spin-up. */
const TOGETHER_WITHIN_MS = 300_000;
const SHARE_OF_RACK = 2 / 3;

export interface RackMember {
  /** A trial's crashes are not outages, so a host in a job may have lost power without telling so. */
  readonly isInJob: boolean;
  readonly outages: readonly Outage[];
}

const apartMs = (a: Outage, b: Outage): number => Math.abs(a.bootedAtMs - b.bootedAtMs);

/** Of a host's `own` outages only the nearest matches another host's, so one cut never excuses two crashes. */
export function cameBackWith(outage: Outage, own: readonly Outage[], theirs: readonly Outage[]): boolean {
  const isNearest = (other: Outage): boolean => own.every((mine) => apartMs(mine, other) >= apartMs(outage, other));
  return theirs.some((other) => apartMs(outage, other) <= TOGETHER_WITHIN_MS && isNearest(other));
}

/** How many hosts of the rack came back with this outage, if they are enough to call it a power cut. */
export function hostsInPowerCut(outage: Outage, own: readonly Outage[], rack: readonly RackMember[]): number | null {
  const cameBack = ({ outages }: RackMember): boolean => cameBackWith(outage, own, outages);
  const witnesses = rack.filter((member) => cameBack(member) || !member.isInJob);
  const count = witnesses.filter(cameBack).length;
  return count >= 2 && count >= witnesses.length * SHARE_OF_RACK ? count : null;
}
