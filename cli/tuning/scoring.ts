import type { SessionView } from '#libs/contracts';
import { type Fleet, scoreProfile } from '#libs/emulator';
import type { Scored } from './report.ts';

export function scored(fleet: Fleet, sessions: readonly SessionView[]): (SessionView & Scored)[] {
  const specs = new Map(fleet.hosts.map((spec) => [spec.name, spec]));
  return sessions.map((session) => {
    const spec = specs.get(session.host);
    const score = spec && session.offsets && scoreProfile(spec, session.offsets);
    return { ...session, stable: score?.stable ?? null, stepsGivenUp: score?.stepsGivenUp ?? null };
  });
}

export function scoreFooter(sessions: readonly (SessionView & Scored)[]): string {
  const mean = (values: readonly number[]): string =>
    values.length === 0 ? '-' : (values.reduce((sum, value) => sum + value, 0) / values.length).toFixed(1);
  const stable = sessions.filter((session) => session.stable).length;
  const hours = mean(sessions.map(({ hostSeconds }) => hostSeconds / 3600));
  const reboots = mean(sessions.map((session) => session.reboots));
  const steps = mean(sessions.flatMap(({ stepsGivenUp }) => stepsGivenUp ?? []));
  const remedy = sessions[0]?.options.strategy === 'classic' ? 'A wider --guard-band' : 'A lower --risk';
  return (
    '\n\nThis rack is emulated: every figure is simulated, and no real CPU was touched.\n' +
    `A host took ${hours} hours and ${reboots} reboots on average, and gave up ${steps} steps a core.\n` +
    `By the silicon model, which the tuner cannot see, ${stable} of ${sessions.length} profiles are truly stable.` +
    (sessions.some((session) => session.stable === false) ? ` ${remedy} raises that.` : '')
  );
}
