export class GatewaySettings {
  constructor(
    /** The bearer token that clients must show. */
    readonly token: string,
    /** What agents are told to connect to. */
    readonly agentNatsUrl: string,
  ) {}
}
