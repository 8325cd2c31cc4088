import { type DeclaredSetting, type HostPolicy, parseValue, propertyById } from '#libs/contracts';

const CLOCK_CAPS = ['pstates.max_freq', 'pstates.hwp_max_perf'];
const BOOST_SWITCHES = ['pstates.turbo', 'pstates.boost', 'pstates.cpb'];

/** Whether it is there to hold the host's draw down. */
export function isCap({ setting }: DeclaredSetting): boolean {
  const property = propertyById(setting.property);
  const value = parseValue(property, setting.value, setting.property);
  if (BOOST_SWITCHES.includes(property.id)) return value === 'off';
  return (property.group === 'power' || CLOCK_CAPS.includes(property.id)) && value !== 'max' && value !== 'off';
}

/** What stands of a withdrawn policy. A tripping breaker looks like a crash loop, and lifting the caps would feed it. */
export function onlyCaps(policy: HostPolicy): HostPolicy {
  return {
    ...policy,
    settings: policy.settings.filter(isCap),
    schedules: policy.schedules.map((schedule) => ({ ...schedule, settings: schedule.settings.filter(isCap) })),
  };
}
