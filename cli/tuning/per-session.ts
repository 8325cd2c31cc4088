import { type HostAnswer, type SessionView, toProblem } from '#libs/contracts';
import type { GatewayClient } from '../targets/gateway-client.ts';

/** One document of each session. A session that has none gives its host's error, and spares the rest. */
export async function getOfEach<Document extends { host: string }>(
  client: GatewayClient,
  sessions: readonly SessionView[],
  document: 'profile' | 'explanation',
): Promise<HostAnswer<Document>[]> {
  const answers: HostAnswer<Document>[] = [];
  for (const { id, host } of sessions) {
    answers.push(
      await client.get<Document>(`sessions/${id}/${document}`).catch((error) => ({ host, error: toProblem(error) })),
    );
  }
  return answers;
}
