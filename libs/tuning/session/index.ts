export { describeSession } from './describe.ts';
export { type SessionCommand, sessionDecider } from './session.ts';
export { pendingSessionWork, type SessionState } from './state.ts';
