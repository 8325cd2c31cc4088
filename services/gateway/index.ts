export { type GatewayOptions, startGateway } from './gateway.module.ts';
