import { integerIn, type Rule, type Store, storeInteger } from './attribute.ts';
import { errno } from './recorded-tree.ts';

const RAPL_STEP_MICROWATTS = 125_000;
const RAPL_LIMIT_STEPS = 2 ** 15;
const RAPL_TIME_UNIT_MICROSECONDS = 976;
const GRACE_LABEL = /^(Module|Grace|CPU|SysIO) Power Socket/;

/** The kernel checks no bounds. What does not fit the register is dropped. */
function storeRaplLimit(write: Store): void {
  const steps = Math.floor(integerIn(write, 0, Number.MAX_SAFE_INTEGER) / RAPL_STEP_MICROWATTS);
  write.tree.set(write.path, (steps % RAPL_LIMIT_STEPS) * RAPL_STEP_MICROWATTS);
}

/** The register has an exponent, and two bits of fraction. */
function storeRaplWindow(write: Store): void {
  const units = Math.max(1, Math.floor(integerIn(write, 0, Number.MAX_SAFE_INTEGER) / RAPL_TIME_UNIT_MICROSECONDS));
  const whole = 2 ** Math.floor(Math.log2(units));
  const fraction = Math.floor((4 * (units - whole)) / whole);
  write.tree.set(write.path, (whole * (4 + fraction) * RAPL_TIME_UNIT_MICROSECONDS) / 4);
}

function withinItsBounds(write: Store): number {
  const bound = (end: string): string | null => write.tree.get(`${write.path}_${end}`);
  return integerIn(write, Number(bound('min') ?? 0), Number(bound('max') ?? Number.MAX_SAFE_INTEGER));
}

const railOf = ({ tree, directory }: Store): string | undefined =>
  GRACE_LABEL.exec(tree.get(`${directory}/power1_oem_info`) ?? '')?.[1];

/** Grace's firmware caps whole sockets only. */
function storeCap(write: Store): void {
  if ((railOf(write) ?? 'Grace') !== 'Grace') throw errno('EINVAL', write.path);
  write.tree.set(write.path, Math.round(withinItsBounds(write) / 1000) * 1000);
}

function storeInterval(write: Store): void {
  const milliseconds = withinItsBounds(write);
  if (railOf(write) && milliseconds !== 50 && milliseconds !== 1000) throw errno('EINVAL', write.path);
  write.tree.set(write.path, milliseconds);
}

export const POWER_RULES: readonly Rule[] = [
  [/\/constraint_\d_power_limit_uw$/, storeRaplLimit],
  [/\/constraint_\d_time_window_us$/, storeRaplWindow],
  [/\/intel-rapl:[\d:]+\/enabled$/, storeInteger(0, 1)],
  [/\/power1_cap$/, storeCap],
  [/\/power1_average_interval$/, storeInterval],
];
