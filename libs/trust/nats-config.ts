import { LIMITS } from '#libs/contracts';
import type { Authority } from './authority.ts';

export interface NatsPlaces {
  /** For JetStream and the agents' accounts. */
  readonly dataDirectory: string;
  readonly tls: { readonly certFile: string; readonly keyFile: string } | null;
}

/** For a stock nats-server, 2.9 or later. It holds no secret. The timeouts allow for a whole rack booting at once. */
export function natsConfig({ operator, system, controller }: Authority, { dataDirectory, tls }: NatsPlaces): string {
  const tlsLine = tls && `tls: { cert_file: "${tls.certFile}", key_file: "${tls.keyFile}", timeout: 30 }\n`;
  return `jetstream: { store_dir: "${dataDirectory}" }
max_payload: ${LIMITS.messageBytes}
ping_interval: "20s"
authorization: { timeout: 30 }
${tlsLine ?? ''}operator: "${operator.jwt}"
system_account: "${system.publicKey}"
resolver: { type: full, dir: "${dataDirectory}/accounts", allow_delete: true }
resolver_preload: {
  ${system.publicKey}: "${system.jwt}"
  ${controller.publicKey}: "${controller.jwt}"
}
`;
}
