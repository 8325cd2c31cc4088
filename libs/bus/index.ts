export { askAgent, Presence } from './agents.ts';
export { Bus, type Delivery, NoAnswerError, NoResponderError } from './bus.ts';
export { natsOptions } from './connection.ts';
export { STREAMS } from './streams.ts';
