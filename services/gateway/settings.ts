/** Abstract, so that Nest can inject it by its type. */
export abstract class GatewaySettings {
  /** The first admin's token. */
  abstract readonly token: string;
  /** A viewer's token that exists before anyone could make one, for Prometheus. */
  abstract readonly metricsToken?: string;
  /** What agents are told to connect to. */
  abstract readonly agentNatsUrl: string;
  /** The name that joining hosts reach the gateway by. Without it, the one that the inviting admin used. */
  abstract readonly advertise?: string;
  /** In place of `advertise`, where a proxy or a port mapping is in between. */
  abstract readonly publicUrl?: string;
  /** In PEM, where the system's own list does not vouch for the gateway and NATS. */
  abstract readonly ca?: string;
}
