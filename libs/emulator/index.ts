export { type CpuModel, coresOf, offsetRangeOf } from './fleet/cpu-models.ts';
export { DEMO_FLEET_PATH } from './fleet/emul-data.ts';
export type { Faults } from './fleet/faults.ts';
export { type Fleet, type HostSpec, parseFleet, readFleetFile } from './fleet/fleet.ts';
export { createRandom, type Random } from './random.ts';
export type { LoadKind, Silicon } from './silicon/chip.ts';
export { drawFailure, type Failure, REBOOT_SECONDS, type Situation, TRIAL_START_SECONDS } from './silicon/failures.ts';
export { type Score, scoreProfile } from './silicon/score.ts';
