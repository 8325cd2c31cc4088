import {
  type Gap,
  RefusedError,
  TPMI_FEATURES,
  type TpmiFeatureName,
  type TpmiRegister,
  type TpmiSite,
} from '#libs/contracts';
import { type Host, listOptional, readOptionalText } from '#libs/hardware';
import { bitsOf, wordsOf } from '../support.ts';

export interface Site extends TpmiSite {
  readonly clusterOffsetBytes: number;
  /** The major number is bits 7:5. */
  readonly version: number;
}

export const TPMI_GAP: Gap = {
  feature: 'TPMI',
  reason: 'No TPMI device can be read.',
  remedy: 'It takes a Xeon 6 or later, the intel_vsec_tpmi driver, debugfs mounted, and root.',
};

export const ABSENT_VERSION = 0xff;
const MAJOR_VERSION_SHIFT = 5;
const WORD_MASK = 0xffff_ffffn;
const { UFS_HEADER, UFS_FABRIC_CLUSTER_OFFSET } = TPMI_FEATURES.ufs.registers;
const { TPMI_BUS_INFO } = TPMI_FEATURES.tpmi_info.registers;

/** Each instance's 32-bit words. */
function parseDump(text: string): Map<number, bigint[]> {
  const instances = new Map<number, bigint[]>();
  let words: bigint[] = [];
  for (const line of text.split('\n')) {
    const [, instance] = /^\s*TPMI Instance:\s*(\d+)/.exec(line) ?? [];
    if (instance !== undefined) {
      words = [];
      instances.set(Number(instance), words);
    }
    const [, row = ''] = /^\s*(?:[\da-f]+:|\[[\da-f]+\])((?:\s+[\da-f]{8})+)\s*$/i.exec(line) ?? [];
    words.push(...wordsOf(row).map((word) => BigInt(`0x${word}`)));
  }
  return instances;
}

function registerAt(words: readonly bigint[] | undefined, offsetBytes: number): bigint | null {
  const [low, high] = words?.slice(offsetBytes / 4) ?? [];
  return low === undefined || high === undefined ? null : (high << 32n) | low;
}

/** Each cluster's number and where its registers start. */
function clustersOf(words: readonly bigint[]): [cluster: number, offsetBytes: number][] {
  const mask = bitsOf(registerAt(words, 0) ?? 0n, UFS_HEADER.fields.LOCAL_FABRIC_CLUSTER_ID_MASK);
  const offsets = registerAt(words, UFS_FABRIC_CLUSTER_OFFSET.offsetBytes) ?? 0n;
  return Object.values(UFS_FABRIC_CLUSTER_OFFSET.fields).flatMap((bits, cluster): [number, number][] =>
    mask & (1 << cluster) ? [[cluster, bitsOf(offsets, bits) * 8]] : [],
  );
}

const offsetOf = (site: Site, register: TpmiRegister): number =>
  register.offsetBytes + (register.perCluster ? site.clusterOffsetBytes : 0);

/** Intel's TPMI registers, through the kernel's debugfs files. */
export class Tpmi {
  constructor(
    private readonly host: Host,
    private readonly directory = '/sys/kernel/debug',
  ) {}

  async addresses(): Promise<string[]> {
    const names = await listOptional(this.host, this.directory);
    return names.flatMap((name) => /^tpmi-([\da-f:.]+)$/.exec(name)?.slice(1) ?? []).sort();
  }

  async featureIds(addr: string): Promise<number[]> {
    const names = await listOptional(this.host, `${this.directory}/tpmi-${addr}`);
    return names.filter((name) => name.startsWith('tpmi-id-')).map((name) => Number.parseInt(name.slice(-2), 16));
  }

  /** By address, instance and cluster. */
  async sites(feature: TpmiFeatureName, { withAbsent = false } = {}): Promise<Site[]> {
    const sites: Site[] = [];
    for (const [index, addr] of (await this.addresses()).entries()) {
      const busInfo = registerAt((await this.dump(addr, 'tpmi_info')).get(0), TPMI_BUS_INFO.offsetBytes);
      const packageId = busInfo === null ? index : bitsOf(busInfo, TPMI_BUS_INFO.fields.PACKAGE_ID);
      for (const [instance, words] of await this.dump(addr, feature)) {
        const version = bitsOf(words[0] ?? WORD_MASK, UFS_HEADER.fields.INTERFACE_VERSION);
        if (version === ABSENT_VERSION && !withAbsent) continue;
        const hasClusters = feature === 'ufs' && version !== ABSENT_VERSION;
        for (const [cluster, clusterOffsetBytes] of hasClusters ? clustersOf(words) : [[0, 0] as const]) {
          sites.push({ feature, addr, package: packageId, instance, cluster, clusterOffsetBytes, version });
        }
      }
    }
    return sites;
  }

  async read(site: Site, register: TpmiRegister): Promise<bigint | null> {
    return registerAt((await this.dump(site.addr, site.feature)).get(site.instance), offsetOf(site, register));
  }

  /** Refuses where the layout may be another, or the firmware has blocked writes. */
  async checkWritable({ addr, feature, version }: Site): Promise<void> {
    const major = version >> MAJOR_VERSION_SHIFT;
    if (major !== 0) {
      const message = `TPMI feature ${feature} has major version ${major}, and corefleet knows only the layout of 0.`;
      throw new RefusedError('unsupported', `${message} Upgrade corefleet.`);
    }
    const table = (await readOptionalText(this.host, `${this.directory}/tpmi-${addr}/pfs_dump`)) ?? '';
    const [, titles = [], ...rows] = table.split('\n').map(wordsOf);
    const row = rows.find(([id]) => Number(id) === TPMI_FEATURES[feature].id);
    if (['disabled', 'write_blocked'].some((title) => row?.[titles.indexOf(title)] === 'Y')) {
      const message = `The firmware blocks writes to TPMI feature ${feature} of ${addr}. Allow them in the BIOS.`;
      throw new RefusedError('locked', message);
    }
  }

  /** The kernel takes one word at a time. A word that would not change is left alone. */
  async write(site: Site, register: TpmiRegister, value: bigint): Promise<void> {
    const before = await this.read(site, register);
    for (const half of [0, 1]) {
      const wordOf = (whole: bigint): bigint => (whole >> BigInt(32 * half)) & WORD_MASK;
      if (before !== null && wordOf(before) === wordOf(value)) continue;
      const command = `${site.instance},${offsetOf(site, register) + 4 * half},0x${wordOf(value).toString(16)}`;
      await this.host.files.write(`${this.folder(site.addr, site.feature)}/mem_write`, command);
    }
  }

  private folder(addr: string, feature: TpmiFeatureName): string {
    return `${this.directory}/tpmi-${addr}/tpmi-id-${TPMI_FEATURES[feature].id.toString(16).padStart(2, '0')}`;
  }

  private async dump(addr: string, feature: TpmiFeatureName): Promise<Map<number, bigint[]>> {
    return parseDump((await readOptionalText(this.host, `${this.folder(addr, feature)}/mem_dump`)) ?? '');
  }
}
