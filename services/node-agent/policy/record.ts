import { randomUUID } from 'node:crypto';
import * as z from 'zod';
import {
  CorefleetError,
  DeclaredSetting,
  Drift,
  HostPolicy,
  HostPolicyStatus,
  messageOf,
  NO_POLICIES,
  PolicyNotice,
  type PolicyStep,
  SavedSetting,
} from '#libs/contracts';
import { errnoOf, type Host } from '#libs/hardware';

const WantedSetting = DeclaredSetting.extend({ policy: z.string() });

/** What has been done in one boot. The next starts afresh, since the kernel does. */
const ThisBoot = z.object({
  id: z.string(),
  /** What the policies' properties were before them. Where two overlap, the later one was noted first, and counts. */
  originals: z.array(SavedSetting),
  /** Null until the settings have been applied, and while they are being changed. */
  inForce: z.array(WantedSetting).nullable(),
  /** Differences that a good write leaves, such as an EPP of `default`, which reads as what it stands for. */
  residue: z.array(Drift),
  /** While a crash would count against these policies. The time is that of their write, on the monotonic clock. */
  probation: z
    .object({ sinceMs: z.number(), policies: z.array(z.string()) })
    .nullable()
    .default(null),
});

const PolicyRecord = z.object({
  version: z.literal(1),
  policies: z.array(HostPolicy),
  boot: ThisBoot,
  status: HostPolicyStatus,
  /** Boots in a row that went down in probation. */
  crashes: z.int().default(0),
  /** Policies that are held but not applied, after too many of those. */
  withdrawn: z.array(z.string()).default([]),
  /** The last order of the latest run that has let go of the host. */
  releasedAfter: z.string().nullable(),
  /** Steps that the controller may not have heard of yet. */
  outbox: z.array(PolicyNotice),
});
export type PolicyRecord = z.infer<typeof PolicyRecord>;

export interface RecordPlace {
  readonly host: Host;
  readonly stateDirectory: string;
  readonly bootId: string;
}

/** The oldest go first. Each has the whole status, so the latest is always among the rest. */
const MAX_UNSENT = 32;

const pathOf = ({ stateDirectory }: RecordPlace): string => `${stateDirectory}/policies.json`;
const newBoot = (id: string): PolicyRecord['boot'] => ({
  id,
  originals: [],
  inForce: null,
  residue: [],
  probation: null,
});

export function emptyRecord(bootId: string): PolicyRecord {
  return {
    version: 1,
    policies: [],
    boot: newBoot(bootId),
    status: NO_POLICIES,
    crashes: 0,
    withdrawn: [],
    releasedAfter: null,
    outbox: [],
  };
}

export async function loadRecord(place: RecordPlace): Promise<PolicyRecord> {
  try {
    const record = PolicyRecord.parse(JSON.parse(await place.host.files.readText(pathOf(place))));
    return record.boot.id === place.bootId ? record : { ...record, boot: newBoot(place.bootId) };
  } catch (error) {
    if (errnoOf(error) === 'ENOENT') return emptyRecord(place.bootId);
    const why = errnoOf(error) ?? 'it is damaged, or from a newer corefleet';
    const remedy = 'Move it away and restart the agent: the controller then sends the policies again.';
    const message = `Cannot read ${pathOf(place)}: ${why}. ${remedy}`;
    throw new CorefleetError('failed', 'policies_unreadable', message, { cause: error });
  }
}

/** Only the holder of the host's lock may. It is on disk when this resolves. */
export async function saveRecord(place: RecordPlace, record: PolicyRecord): Promise<PolicyRecord> {
  try {
    await place.host.files.save(pathOf(place), JSON.stringify(record), { sync: true });
    return record;
  } catch (error) {
    const message = `Cannot write ${pathOf(place)}: ${messageOf(error)}. Free some space there, or set stateDirectory.`;
    throw new CorefleetError('failed', 'policies_unwritable', message, { cause: error });
  }
}

export function telling(record: PolicyRecord, step: PolicyStep): PolicyRecord {
  return { ...record, status: step.status, outbox: [...record.outbox, { id: randomUUID(), step }].slice(-MAX_UNSENT) };
}
