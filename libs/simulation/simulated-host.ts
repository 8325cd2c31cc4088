import assert from 'node:assert/strict';
import {
  AGENT_FEATURES,
  type CoreReading,
  type InstalledBackend,
  type Inventory,
  type Load,
  Mode,
  type Offsets,
  outcomeOf,
  type PendingWork,
  type Trial,
  type TrialOutcome,
  type WorkReport,
} from '#libs/contracts';
import {
  coresOf,
  coreVolts,
  createRandom,
  drawFailure,
  effectiveOffsets,
  type Failure,
  type HostSpec,
  type LoadKind,
  offsetRangeOf,
  type Random,
  REBOOT_SECONDS,
  requestErrorVolts,
  requestSpreadVolts,
  TRIAL_START_SECONDS,
} from '#libs/emulator';

function backendsOf({ tools, model }: HostSpec): InstalledBackend[] {
  const modes = Mode.options.filter((mode) => mode !== 'AVX512' || model.avx512);
  return tools.map((name) => ({ name, version: null, modes: name === 'mprime' || name === 'y-cruncher' ? modes : [] }));
}

export function inventoryOf(spec: HostSpec): Inventory {
  const { model, bios, baseline } = spec;
  const { brand: cpu, board, microcode, smuFirmware } = model;
  return {
    context: { id: `simulated ${bios}`, cpu, board, bios, microcode, smuFirmware, baseline, pboLimits: null },
    cores: coresOf(model),
    offsetRange: offsetRangeOf(model),
    backends: backendsOf(spec),
    agentFeatures: Object.keys(AGENT_FEATURES),
    startsAtBoot: true,
    gaps: [],
  };
}

function kindOf({ pattern, mode }: Load): LoadKind {
  if (pattern === 'stop-and-go') return 'transient';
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
/** A fleet runs many thousands of trials, and drawing a chip's spread costs more than one of them. */
const spreads = new WeakMap<HostSpec, ReadonlyMap<number, number>>();

function readRequests(spec: HostSpec, cores: readonly number[], offsets: Offsets, noise: Random): CoreReading[] {
  const spreadVolts = spreads.get(spec) ?? requestSpreadVolts(spec);
  spreads.set(spec, spreadVolts);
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
}

type Done = Omit<WorkReport, 'orderId' | 'runId'>;

function runTrial(spec: HostSpec, trial: Trial, random: Random, noise: Random): Done {
  const { cores, load, offsets: given, durationSeconds } = trial;
  const offsets = given ?? spec.baseline;
  const effective = effectiveOffsets(offsets, spec.baseline, spec.faults);
  const drawn = drawFailure(
    spec,
    { offsets: effective, loaded: new Map(cores.map((core) => [core, kindOf(load)])) },
    random,
  );
  const failure = drawn !== null && drawn.afterSeconds < durationSeconds ? drawn : null;
  const outcome = failure ? outcomeOfFailure(failure) : outcomeOf('pass', { loadSeconds: durationSeconds });
  const rebooted = failure?.kind === 'crash';
  const hostSeconds =
    TRIAL_START_SECONDS + (failure?.afterSeconds ?? durationSeconds) + (rebooted ? REBOOT_SECONDS : 0);
  const readings = rebooted ? [] : readRequests(spec, cores, effective, noise);
  return { result: { kind: 'trial', outcome: { ...outcome, readings }, offsets }, hostSeconds, rebooted };
}

/** What a faultless agent on this chip would report. */
export function perform(spec: HostSpec, { orderId, work }: PendingWork, random: Random): WorkReport {
  assert(work.kind !== 'change', 'a session orders no change');
  const ids = { orderId, runId: spec.name };
  if (work.kind === 'trial')
    return { ...ids, ...runTrial(spec, work.trial, random, createRandom(spec.seed, 'noise', orderId)) };
  const result: WorkReport['result'] =
    work.kind === 'inspect'
      ? { kind: 'inspect', inventory: inventoryOf(spec), offsets: spec.baseline }
      : { kind: 'apply' };
  return { ...ids, result, hostSeconds: 0, rebooted: false };
}
