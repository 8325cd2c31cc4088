import { type CoreReading, type Load, type Offsets, outcomeOf, type TrialOutcome } from '#libs/contracts';
import {
  coreVolts,
  createRandom,
  drawFailure,
  type Failure,
  type HostSpec,
  type LoadKind,
  type Random,
  REBOOT_SECONDS,
  requestErrorVolts,
  requestSpreadVolts,
  scoreProfile,
  TRIAL_START_SECONDS,
} from '#libs/emulator';
import type { SimulatedChip } from './simulated-host.ts';

function kindOf({ pattern, mode }: Load): LoadKind {
  if (pattern !== 'steady') return 'transient';
  return mode === null || mode === 'SSE' ? 'light' : 'heavy';
}

/** No more than an agent could tell: a crash takes its time with it, and mostly its core too. */
function outcomeOfFailure({ kind, core, afterSeconds, leavesMachineCheck }: Failure): TrialOutcome {
  const seen = { blamedCore: core, loadSeconds: afterSeconds };
  switch (kind) {
    case 'crash':
      return outcomeOf('crash', { cause: 'host-crash', blamedCore: leavesMachineCheck ? core : null });
    case 'dead-process':
      return outcomeOf('crash', { cause: 'process-died', ...seen });
    case 'machine-check':
      return outcomeOf('mce', seen);
    case 'wrong-result':
      return outcomeOf('computation', seen);
  }
}

const LOADED_CELSIUS = { mean: 75, deviation: 8 };

function requestReader(spec: HostSpec, noise: Random): (cores: readonly number[], offsets: Offsets) => CoreReading[] {
  const spreadVolts = requestSpreadVolts(spec);
  return (cores, offsets) => {
    const celsius = noise.normal(LOADED_CELSIUS.mean, LOADED_CELSIUS.deviation);
    return cores.map((core) => {
      const volts = coreVolts(spec.model.clocks.baseMhz, offsets[core] ?? 0) + (spreadVolts.get(core) ?? 0);
      return {
        core,
        peakMhz: null,
        minVolts: null,
        maxVolts: null,
        requestVolts: volts + requestErrorVolts(celsius, noise),
      };
    });
  };
}

/** The emulator's chip with hard limits. The seed sets its failures. */
export function limitsChip(spec: HostSpec, seed: number): SimulatedChip {
  const random = createRandom(seed, spec.seed, 'failures');
  const readRequests = requestReader(spec, createRandom(seed, spec.seed, 'noise'));
  return {
    run({ cores, load, offsets, durationSeconds }) {
      const drawn = drawFailure(spec, { offsets, loaded: new Map(cores.map((core) => [core, kindOf(load)])) }, random);
      const failure = drawn !== null && drawn.afterSeconds < durationSeconds ? drawn : null;
      const outcome = failure ? outcomeOfFailure(failure) : outcomeOf('pass', { loadSeconds: durationSeconds });
      const rebooted = failure?.kind === 'crash';
      const hostSeconds =
        TRIAL_START_SECONDS + (failure?.afterSeconds ?? durationSeconds) + (rebooted ? REBOOT_SECONDS : 0);
      const readings = rebooted ? [] : readRequests(cores, offsets);
      return { outcome: { ...outcome, readings }, hostSeconds, rebooted };
    },
    score: (offsets) => scoreProfile(spec, offsets),
  };
}
