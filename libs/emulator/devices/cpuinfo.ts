import type { Core } from '#libs/contracts';
import { THREADS_PER_CORE } from '../fleet/cpu-models.ts';
import { apicIdOf } from '../machine/kernel-messages.ts';
import { type Board, type Device, logicalCpus } from './device.ts';

const FLAGS =
  'fpu tsc msr mce apic mca sse sse2 ht lm constant_tsc nonstop_tsc aperfmperf rapl pni ssse3 fma sse4_1 sse4_2 ' +
  'avx sse4a topoext cpb hw_pstate bmi1 avx2 bmi2 smca';
const AVX512_FLAGS = 'avx512f avx512dq avx512ifma avx512cd avx512bw avx512vl avx512vbmi';
const ZEN5_FLAGS = 'avx_vnni avx512_vp2intersect';

export const cpuinfo: Device = (tree, board) => {
  const cpus = logicalCpus(board);
  tree.add('/proc/cpuinfo', { read: () => cpus.map(({ cpu, core }) => describe(board, cpu, core)).join('') });
};

function describe({ spec: { model }, cores, activity }: Board, cpu: number, core: Core): string {
  const lines = [
    `processor\t: ${cpu}`,
    'vendor_id\t: AuthenticAMD',
    `cpu family\t: ${model.cpuid.family}`,
    `model\t\t: ${model.cpuid.model}`,
    `model name\t: ${model.brand}`,
    `stepping\t: ${model.stepping}`,
    `microcode\t: ${model.microcode}`,
    `cpu MHz\t\t: ${activity.mhz(cpu).toFixed(3)}`,
    'physical id\t: 0',
    `siblings\t: ${cores.length * THREADS_PER_CORE}`,
    `core id\t\t: ${core.core}`,
    `cpu cores\t: ${cores.length}`,
    `apicid\t\t: ${apicIdOf(core, cpu)}`,
    `initial apicid\t: ${apicIdOf(core, cpu)}`,
    `flags\t\t: ${FLAGS}${model.avx512 ? ` ${AVX512_FLAGS}` : ''}${model.cpuid.family >= 0x1a ? ` ${ZEN5_FLAGS}` : ''}`,
    `bogomips\t: ${(2 * model.clocks.baseMhz).toFixed(2)}`,
    'power management: ts ttp tm hwpstate cpb eff_freq_ro',
  ];
  return `${lines.join('\n')}\n\n`;
}
