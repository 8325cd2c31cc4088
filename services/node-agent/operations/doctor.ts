import type { OperationOutput } from '#libs/contracts';
import { type Check, checkSensorsAndMemory, checksOf } from '#libs/hardware';
import type { Bench } from '../work/bench.ts';

export async function examineHost(bench: Bench): Promise<OperationOutput<'doctor.get'>> {
  const { host, equipment } = bench;
  const { context, backends, gaps } = await bench.inventory();
  const smu = await equipment.smu();
  const stressLabels = {
    'kernel log': 'Machine checks in the kernel log',
    watchdog: 'Watchdog, to reset a frozen host',
    ...Object.fromEntries(backends.map(({ name, version }) => [name, version ? `${name} ${version}` : name])),
  };
  const watchdogGaps = gaps.filter(({ feature }) => feature === 'watchdog');
  const stressGaps = [...watchdogGaps, ...(await bench.kernel()).gaps, ...(await equipment.toolbox()).gaps];
  const checks: Check[] = [
    ...smu.capabilities.map(({ feature, label, gap }): Check => ({ area: 'smu', feature, label, gap })),
    ...checksOf('stress', stressLabels, stressGaps),
    ...(await checkSensorsAndMemory(host, await equipment.machine(), smu)),
  ];
  // What is left of the inventory's gaps is about the SMU's state, such as a baseline that cannot be restored.
  const others = gaps.filter(({ feature }) => !checks.some((check) => check.feature === feature));
  const tuning = checksOf('smu', { 'curve-optimizer': 'Tuning', 'pbo-limits': 'Noticing changed PBO limits' }, others);
  return {
    cpu: context.cpu,
    checks: [...tuning.filter(({ feature, gap }) => gap !== null || feature === 'curve-optimizer'), ...checks],
  };
}
