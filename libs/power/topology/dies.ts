import { TPMI_FEATURES } from '#libs/contracts';
import { type Host, listOptional, readOptionalInteger, readOptionalText } from '#libs/hardware';
import { hasHiddenDies, intelModelOf } from '../intel-models.ts';
import { readMsr } from '../msr.ts';
import { bitsOf, CPU, groupBy, mapBounded, UNCORE_DIRECTORY, wordsOf } from '../support.ts';
import type { Site, Tpmi } from '../tpmi/tpmi.ts';
import type { Cpu, Processors } from './cpus.ts';

/** A unit of uncore frequency scaling. Not every one has CPUs. */
export interface Die {
  readonly package: number;
  readonly die: number;
  readonly type: 'Compute' | 'I/O' | 'Memory' | 'Unknown';
  readonly cpus: readonly number[];
  /** Its directory under `UNCORE_DIRECTORY`. */
  readonly sysfs?: string;
  readonly tpmi?: Site;
  /** Nothing says which die each CPU of its package is on, so die 0 lists them all. */
  readonly isUnmapped?: boolean;
}

type Domain = Omit<Die, 'die' | 'cpus'>;

const DOMAIN_ID = [15, 11] as const;
const { UFS_STATUS } = TPMI_FEATURES.ufs.registers;

function typeOf(agents: readonly string[]): Die['type'] {
  if (agents.includes('core')) return 'Compute';
  return agents.includes('io') ? 'I/O' : agents.includes('memory') ? 'Memory' : 'Unknown';
}

async function readComputeDies(host: Host, cpus: readonly Cpu[], isHidden: boolean): Promise<Die[]> {
  const dieOf = async (cpu: number): Promise<number | null> => {
    if (!isHidden) return Math.max((await readOptionalInteger(host, `${CPU}/cpu${cpu}/topology/die_id`)) ?? 0, 0);
    const logicalId = await readMsr(host, cpu, 'pmLogicalId');
    return logicalId === null ? null : bitsOf(logicalId, DOMAIN_ID);
  };
  const placed = await mapBounded(cpus, async (cpu) => ({ ...cpu, die: await dieOf(cpu.cpu) }));
  return [...groupBy(placed, (cpu) => `${cpu.package}/${cpu.die ?? 0}`).values()].map((members) => ({
    package: members[0].package,
    die: members[0].die ?? 0,
    type: 'Compute',
    cpus: members.map(({ cpu }) => cpu),
    isUnmapped: members.some(({ die }) => die === null),
  }));
}

function readSysfsDomains(host: Host, names: readonly string[]): Promise<Domain[]> {
  return mapBounded(
    names.filter((name) => /^uncore\d+$/.test(name)),
    async (sysfs) => ({
      package: (await readOptionalInteger(host, `${UNCORE_DIRECTORY}/${sysfs}/package_id`)) ?? 0,
      type: typeOf(wordsOf(await readOptionalText(host, `${UNCORE_DIRECTORY}/${sysfs}/agent_types`))),
      sysfs,
    }),
  );
}

/** The driver makes its directories in the order of this same walk. Their `domain_id` is not the die's number. */
async function readTpmiDomains(tpmi: Tpmi, inSysfs: readonly Domain[]): Promise<Domain[]> {
  const unclaimed = groupBy(inSysfs, (domain) => domain.package);
  const domains: Domain[] = [];
  for (const site of await tpmi.sites('ufs')) {
    const status = (await tpmi.read(site, UFS_STATUS)) ?? 0n;
    const { AGENT_TYPE_CORE: core, AGENT_TYPE_IO: io, AGENT_TYPE_MEMORY: memory } = UFS_STATUS.fields;
    const agents = Object.entries({ core, io, memory }).flatMap(([name, bits]) => (bitsOf(status, bits) ? [name] : []));
    const sysfs = unclaimed.get(site.package)?.shift()?.sysfs;
    domains.push({ package: site.package, type: typeOf(agents), sysfs, tpmi: site });
  }
  return domains;
}

/** Some kernels do not say what a domain holds. A package's compute dies come first. */
function withTypes(domains: readonly Domain[], compute: readonly Die[]): Domain[] {
  return [...groupBy(domains, (domain) => domain.package)].flatMap(([id, members]) => {
    if (members.some(({ type }) => type === 'Compute')) return members;
    const count = compute.filter((die) => die.package === id).length;
    return members.map((domain, index): Domain => (index < count ? { ...domain, type: 'Compute' } : domain));
  });
}

/** Compute dies are counted first. One whose CPUs are all offline keeps its number, so that no other moves. */
function numberDomains(domains: readonly Domain[], compute: readonly Die[], isPerPackage: boolean): Die[] {
  return [...groupBy(domains, (domain) => (isPerPackage ? domain.package : 0)).values()].flatMap((members) =>
    members
      .toSorted((a, b) => Number(b.type === 'Compute') - Number(a.type === 'Compute'))
      .map((domain, die) => {
        const cpus = compute.find((known) => known.package === domain.package && known.die === die)?.cpus ?? [];
        return { ...domain, die, cpus };
      }),
  );
}

/** Where a package is known to have one compute die, its CPUs can be nowhere else. */
function isUnmapped(id: number, compute: readonly Die[], domains: readonly Domain[]): boolean {
  const known = domains.filter((domain) => domain.package === id && domain.type === 'Compute');
  return known.length !== 1 && compute.some((die) => die.package === id && die.isUnmapped);
}

/** By package, then by number. */
export async function readDies(host: Host, { identity, cpus }: Processors, tpmi: Tpmi): Promise<Die[]> {
  const isHidden = hasHiddenDies(intelModelOf(identity));
  const compute = await readComputeDies(host, cpus, isHidden);
  const names = await listOptional(host, UNCORE_DIRECTORY);
  const inSysfs = await readSysfsDomains(host, names);
  const inTpmi = await readTpmiDomains(tpmi, inSysfs);
  const found = inTpmi.length > 0 ? inTpmi : inSysfs;
  const domains = withTypes(found, compute).sort((a, b) => a.package - b.package);
  // Older kernels, too, count dies from 0 in each package.
  const isPerPackage = isHidden || compute.some((die) => die.package > 0 && die.die === 0);
  const dies = numberDomains(domains, compute, isPerPackage);
  for (const die of compute) {
    if (dies.some((known) => known.package === die.package && known.die === die.die)) continue;
    const sysfs = `package_${String(die.package).padStart(2, '0')}_die_${String(die.die).padStart(2, '0')}`;
    dies.push(names.includes(sysfs) ? { ...die, sysfs } : die);
  }
  return dies
    .map((die) => ({ ...die, isUnmapped: isUnmapped(die.package, compute, found) }))
    .sort((a, b) => a.package - b.package || a.die - b.die);
}
