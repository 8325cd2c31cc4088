import {
  InputError,
  type OperationInput,
  type OperationOutput,
  RefusedError,
  TPMI_FEATURE_NAMES,
  TPMI_FEATURES,
  type TpmiFeatureName,
  type TpmiRegister,
  type TpmiSite,
} from '#libs/contracts';
import { bitsOf } from '../support.ts';
import { chooseIds } from '../topology/select.ts';
import { ABSENT_VERSION, type Site, TPMI_GAP, type Tpmi } from './tpmi.ts';

type Narrowing = Pick<OperationInput<'tpmi.read'>, 'addresses' | 'packages' | 'instances' | 'clusters'>;

export const hex = (value: bigint): string => `0x${value.toString(16)}`;

export const publicSite = ({ clusterOffsetBytes: _offset, version: _version, ...site }: Site): TpmiSite => site;

export function registersOf(feature: TpmiFeatureName): [name: string, TpmiRegister][] {
  return Object.entries<TpmiRegister>(TPMI_FEATURES[feature].registers);
}

export function requireKnown(names: readonly string[] | undefined, known: readonly string[], noun: string): void {
  const unknown = names?.find((name) => !known.includes(name));
  if (unknown === undefined) return;
  throw new InputError(`There is no ${noun} ${unknown} here. Choose from ${[...new Set(known)].join(', ')}.`);
}

async function allSites(tpmi: Tpmi, features: readonly TpmiFeatureName[], withAbsent = false): Promise<Site[]> {
  const sites: Site[] = [];
  for (const feature of new Set(features)) sites.push(...(await tpmi.sites(feature, { withAbsent })));
  if (sites.length > 0) return sites;
  const hasTpmi = (await tpmi.addresses()).length > 0;
  const message = hasTpmi
    ? `This host's TPMI has no ${features.join(' or ')}.`
    : `${TPMI_GAP.reason} ${TPMI_GAP.remedy}`;
  throw new RefusedError('unsupported', message);
}

export async function findSites(
  tpmi: Tpmi,
  features: readonly TpmiFeatureName[],
  narrowing: Narrowing,
): Promise<Site[]> {
  let sites = await allSites(tpmi, features);
  requireKnown(
    narrowing.addresses,
    sites.map(({ addr }) => addr),
    'TPMI device',
  );
  sites = sites.filter(({ addr }) => narrowing.addresses?.includes(addr) ?? true);
  for (const key of ['package', 'instance', 'cluster'] as const) {
    const ids = chooseIds(
      narrowing[`${key}s`] ?? 'all',
      sites.map((site) => site[key]),
      key,
      'The TPMI chosen',
    );
    sites = sites.filter((site) => ids.includes(site[key]));
  }
  return sites;
}

export async function listTpmi(tpmi: Tpmi, input: OperationInput<'tpmi.ls'>): Promise<OperationOutput<'tpmi.ls'>> {
  const sites = await allSites(tpmi, input.features ?? TPMI_FEATURE_NAMES, input.unimplemented);
  const ids = new Set<number>();
  for (const addr of input.features ? [] : await tpmi.addresses()) {
    for (const id of await tpmi.featureIds(addr)) ids.add(id);
  }
  for (const { id } of Object.values(TPMI_FEATURES)) ids.delete(id);
  return {
    sites: sites.map((site) => ({ ...publicSite(site), implemented: site.version !== ABSENT_VERSION })),
    undecodedIds: [...ids].sort((a, b) => a - b),
  };
}

export async function readTpmi(tpmi: Tpmi, input: OperationInput<'tpmi.read'>): Promise<OperationOutput<'tpmi.read'>> {
  const { features = TPMI_FEATURE_NAMES, registers: names, bitfields } = input;
  const wanted = (feature: TpmiFeatureName): [string, TpmiRegister][] =>
    registersOf(feature).filter(([name]) => names?.includes(name) ?? true);
  requireKnown(
    names,
    features.flatMap(registersOf).map(([name]) => name),
    'register',
  );
  requireKnown(
    bitfields,
    features.flatMap(wanted).flatMap(([, { fields }]) => Object.keys(fields)),
    'bit field',
  );
  const registers: OperationOutput<'tpmi.read'>['registers'] = [];
  for (const site of await findSites(
    tpmi,
    features.filter((feature) => wanted(feature).length > 0),
    input,
  )) {
    for (const [register, layout] of wanted(site.feature)) {
      const shown = Object.entries(layout.fields).filter(([name]) => bitfields?.includes(name) ?? true);
      const value =
        shown.length > 0 && (layout.perCluster || site.cluster === 0) ? await tpmi.read(site, layout) : null;
      if (value === null) continue;
      const fields = Object.fromEntries(shown.map(([name, bits]) => [name, bitsOf(value, bits)]));
      registers.push({ ...publicSite(site), register, value: hex(value), fields });
    }
  }
  return { registers };
}
