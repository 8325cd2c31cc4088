import {
  type Gap,
  InputError,
  type OperationInput,
  type OperationOutput,
  PBO_SETTINGS,
  type PboChange,
  type PboSetting,
  type PboSettings,
  RefusedError,
} from '#libs/contracts';
import type { Limits } from '../config.ts';
import type { Bench } from '../work/bench.ts';
import { guardedChange } from '../work/guarded-change.ts';
import { requireAtMost } from './ceiling.ts';

const CEILINGS = {
  pptWatts: 'maxPowerWatts',
  stapmWatts: 'maxPowerWatts',
  fastWatts: 'maxPowerWatts',
  slowWatts: 'maxPowerWatts',
  tdcAmps: 'maxTdcAmps',
  edcAmps: 'maxEdcAmps',
  temperatureCelsius: 'temperatureCelsius',
  scalar: 'maxScalar',
  boostMhz: 'maxBoostMhz',
} as const satisfies Record<PboSetting, keyof Limits>;

const FEATURES: readonly string[] = ['power-limits', 'scalar', 'boost-read', 'boost-write'];

export async function getPbo({ equipment, limits: bounds }: Bench): Promise<OperationOutput<'pbo.get'>> {
  const smu = await equipment.smu();
  const { limits, ocMode, gaps: failed } = await smu.pbo.read();
  const lacking = smu.capabilities.flatMap(({ feature, gap }): Gap[] =>
    gap && FEATURES.includes(feature) ? [gap] : [],
  );
  const gaps = [...failed, ...lacking];
  if (!ocMode && Object.values(limits).every((value) => value === null)) {
    const reasons = new Set(gaps.map(({ reason, remedy }) => `${reason} ${remedy}`));
    throw new RefusedError('no_pbo', [...reasons].join(' ') || 'The PM table shows no limits. Reload ryzen_smu.');
  }
  const ceilings = PBO_SETTINGS.map((setting) => [setting, smu.pbo.gapOf(setting) ? null : bounds[CEILINGS[setting]]]);
  return { limits, ocMode, ceilings: Object.fromEntries(ceilings), gaps };
}

function earlierValues(settings: readonly PboSetting[], previous: PboSettings): PboChange {
  const unread = settings.filter((setting) => previous[setting] === null);
  if (unread.length === 0) return Object.fromEntries(settings.map((setting) => [setting, previous[setting]]));
  const message = `The present ${unread.join(', ')} cannot be read, so a change could not be undone. See: corefleet pbo get`;
  throw new RefusedError('no_read_back', message);
}

export async function setPbo(bench: Bench, input: OperationInput<'pbo.set'>): Promise<OperationOutput<'pbo.set'>> {
  const { dryRun } = input;
  const settings = PBO_SETTINGS.filter((setting) => input[setting] !== undefined);
  if (settings.length === 0) throw new InputError(`Give at least one of ${PBO_SETTINGS.join(', ')}.`);
  // The SMU counts the scalar in hundredths.
  const wanted: PboChange = Object.fromEntries(
    settings.map((name) => [name, Math.round((input[name] ?? 0) * 100) / 100]),
  );
  const { pbo } = await bench.equipment.smu();
  pbo.check(wanted);
  for (const setting of settings) requireAtMost(wanted[setting], bench.limits[CEILINGS[setting]], CEILINGS[setting]);
  const before = await getPbo(bench);
  if (before.ocMode) {
    throw new RefusedError('oc_mode', 'These limits do not apply in manual OC mode. Leave it with: corefleet oc off');
  }
  const previous = before.limits;
  const undo = { limits: earlierValues(settings, previous) };
  if (dryRun) return { ...before, limits: { ...previous, ...wanted }, previous, dryRun };
  await guardedChange(bench, wanted, undo, () => pbo.write(wanted));
  return { ...(await getPbo(bench)), previous, dryRun };
}
