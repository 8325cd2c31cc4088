import type { StressPlan, StressStep, Trial } from '#libs/contracts';

/** Every trial of a plan, in order. */
export function stepsOf(plan: StressPlan): StressStep[] {
  const steps: StressStep[] = [];
  for (let cycle = 1; cycle <= plan.cycles; cycle++) {
    const add = (phase: StressStep['phase'], cores: number[], durationSeconds: number): void => {
      if (durationSeconds > 0) steps.push({ number: steps.length + 1, cycle, phase, cores, durationSeconds });
    };
    for (const group of plan.groups) {
      const isLast = cycle === plan.cycles && group === plan.groups.at(-1);
      add('steady', group, plan.steadySeconds);
      add('stop-and-go', group, plan.stopAndGoSeconds);
      add('bursts', group, plan.burstsSeconds ?? 0);
      add('idle', [], plan.idleSeconds + (isLast ? plan.settleSeconds : plan.restSeconds));
    }
  }
  return steps;
}

export function trialOf(plan: StressPlan, { phase, cores, durationSeconds }: StressStep): Trial {
  return {
    cores,
    load: { ...plan.load, pattern: phase === 'idle' ? 'steady' : phase },
    durationSeconds,
    offsets: null,
    temperatureLimitCelsius: plan.temperatureLimitCelsius,
    onHeat: 'pause',
    stretchThresholdPercent: plan.stretchThresholdPercent,
    onStretch: 'warn',
  };
}
