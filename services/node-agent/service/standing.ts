import {
  type Context,
  formatCpuList,
  NO_PROFILE,
  type Offsets,
  type ProfileInService,
  type ProfileState,
  QUARANTINE_AFTER_CRASHES,
  type ServiceStatus,
} from '#libs/contracts';
import { canBackOff, contextDifference, offsetsInService } from '#libs/tuning';
import { isQuarantined, type ServiceRecord } from './record.ts';

export interface Bar {
  readonly state: ProfileState;
  readonly reason: string;
}

const PUT_BACK = 'To put it back, run: corefleet profile apply';

/** Why the host must stay at its baseline, if it must. */
export function barTo(profile: ProfileInService, record: ServiceRecord, context: Context): Bar | null {
  if (isQuarantined(record)) {
    const cause = `It went down ${QUARANTINE_AFTER_CRASHES} boots in a row with no offset to blame.`;
    return { state: 'quarantined', reason: cause };
  }
  if (context.baseline === null) {
    return { state: 'failed', reason: 'The SMU does not give its offsets. See: corefleet doctor' };
  }
  const difference = contextDifference(profile.context, context);
  if (difference !== null) {
    return { state: 'stale', reason: `It was proved with another ${difference}. Tune the host again.` };
  }
  if (profile.backOffs.length === 0 || canBackOff(profile, null)) return null;
  return { state: 'withdrawn', reason: 'Faults in service have backed it off to the baseline. Tune the host again.' };
}

function differingCores(a: Offsets, b: Offsets | null): string {
  return formatCpuList(Object.keys(a).flatMap((core) => (a[core] === b?.[core] ? [] : Number(core))));
}

function inForce(profile: ProfileInService): Pick<ServiceStatus, 'state' | 'reason'> {
  const cores = differingCores(offsetsInService(profile), profile.offsets);
  return { state: 'applied', reason: cores === '' ? null : `Backed off on core ${cores} after faults in service.` };
}

/** `actual` is what the SMU holds. */
export function statusOf(record: ServiceRecord, bar: Bar | null, actual: Offsets | null): ServiceStatus {
  const { current: profile, holder, baselineCrashes } = record;
  if (profile === null) return NO_PROFILE;
  const known = { profile, baselineCrashes, offsets: actual };
  if (holder === 'hand' && bar?.state !== 'quarantined') {
    const reason = `A command or a tuning session has set other offsets, until the next boot. ${bar?.reason ?? PUT_BACK}`;
    return { ...known, state: 'overridden', reason };
  }
  if (bar) return { ...known, ...bar };
  if (holder === 'profile') return { ...known, ...inForce(profile) };
  if (holder === 'trial') {
    return { ...known, offsets: null, state: 'suspended', reason: 'Trials have the host. It returns when they end.' };
  }
  if (holder === 'foreign') {
    const reason = `Another program has changed core ${differingCores(offsetsInService(profile), actual)}. ${PUT_BACK}`;
    return { ...known, state: 'drifted', reason };
  }
  const reason = `The agent applies it ${profile.bootDelaySeconds} s after a boot or a resume.`;
  return { ...known, state: 'pending', reason };
}
