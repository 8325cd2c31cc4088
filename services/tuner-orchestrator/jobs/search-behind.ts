import type { SessionState } from '#libs/tuning';
import type { Decision } from '../log/decision.ts';
import { SESSIONS } from '../log/streams.ts';

/** The session that found a session's profile: itself, unless it only validated that of another. */
export async function searchBehind(decision: Decision, sessionId: string): Promise<SessionState> {
  const session = await decision.state(SESSIONS, sessionId);
  return session.revalidates === null ? session : searchBehind(decision, session.revalidates.sessionId);
}
