import { NO_LATENCY_LIMIT_SECONDS, RefusedError } from '#libs/contracts';
import { orAbsent, readOptionalText } from '#libs/hardware';
import { CPU, readNumbers, wordsOf } from '../support.ts';
import { file, listedBy, MICROSECONDS, SWITCH, TEXT } from './files.ts';
import type { Source, SourcesOf } from './source.ts';

export const LATENCY_DEVICE = '/dev/cpu_dma_latency';
const ASPM_POLICY = '/sys/module/pcie_aspm/parameters/policy';

const cpuLatency = file((_, { cpu }) => `${CPU}/cpu${cpu}/power/pm_qos_resume_latency_us`, {
  decode: (text) => (text === 'n/a' ? text : MICROSECONDS.decode(text)),
  encode: (value) => (value === 'n/a' ? value : MICROSECONDS.encode(value)),
});

const globalLatency: Source = {
  async read({ host }) {
    const bytes = await orAbsent(host.files.readAt(LATENCY_DEVICE, 0, 4));
    return bytes?.length === 4 ? Buffer.from(bytes).readInt32LE() / 1e6 : null;
  },
  requested({ latencyHolder }) {
    if (latencyHolder) return (latencyHolder.heldMicroseconds ?? NO_LATENCY_LIMIT_SECONDS * 1e6) / 1e6;
    const cause =
      'The global latency limit lasts only while its device is held open, and a local command ends at once.';
    throw new RefusedError('needs_agent', `${cause} Set it through the agent with --hosts, or use --latency-limit.`);
  },
  check: async (_survey, _unit, wanted) => (wanted === 'none' ? NO_LATENCY_LIMIT_SECONDS : wanted),
  write: async ({ latencyHolder }, _unit, seconds) =>
    latencyHolder?.hold(seconds === NO_LATENCY_LIMIT_SECONDS ? null : Math.round(Number(seconds) * 1e6)),
  // Another program may hold a stricter one.
  isTaken: (wanted, actual) => Number(actual) <= Number(wanted),
  needs: `It takes root, to open ${LATENCY_DEVICE}.`,
};

export const PMQOS_SOURCES: SourcesOf<'pmqos'> = {
  latency_limit: { sysfs: cpuLatency },
  global_latency_limit: { cdev: globalLatency },
};

const policies = file(ASPM_POLICY, { ...TEXT, decode: (text) => wordsOf(text.replace(/[[\]]/g, '')) });
const ASPM_RULES = {
  whyRefused: 'The BIOS may have kept control of ASPM. Booting with pcie_aspm=force overrides that.',
};

export const ASPM_SOURCES: SourcesOf<'aspm'> = {
  policy: {
    sysfs: file(
      ASPM_POLICY,
      { ...TEXT, decode: (text) => (/\[(\w+)\]/.exec(text) ?? /^(\w+)$/.exec(text))?.[1] ?? null },
      { ...ASPM_RULES, check: listedBy(policies, 'policy'), needs: 'It takes a kernel with CONFIG_PCIEASPM.' },
    ),
  },
  policies: { sysfs: policies },
  l1_aspm: {
    sysfs: file((_, { directory }) => `${directory}/link/l1_aspm`, SWITCH, {
      ...ASPM_RULES,
      needs: 'It takes Linux 5.5 or later, and a device at that address whose link has L1.',
    }),
  },
};

const online = file((_, { cpu }) => `${CPU}/cpu${cpu}/online`, SWITCH, {
  async read({ host }, { cpu }) {
    const cpus = await readNumbers(host, `${CPU}/online`);
    return cpus && (cpus.includes(cpu) ? 'on' : 'off');
  },
  async check({ host }, { cpu }, wanted) {
    if (wanted === 'on' || (await readOptionalText(host, `${CPU}/cpu${cpu}/online`)) !== null) return wanted;
    throw new RefusedError('not_hotpluggable', 'Linux cannot take this CPU offline. Leave it out.');
  },
  whyRefused: `One CPU must stay online, and ${CPU}/smt/control may keep second threads offline.`,
});

export const HOTPLUG_SOURCES: SourcesOf<'cpu-hotplug'> = { online: { sysfs: online } };
