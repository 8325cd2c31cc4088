export { FleetLessons } from '../adaptive/fleet-lessons.ts';
export { describeSession, explainSession, limitBounds, warmStartFrom } from './describe.ts';
export { type SessionCommand, sessionDecider } from './session.ts';
export { startedWarm } from './setup.ts';
export { pendingSessionWork, type SessionState } from './state.ts';
