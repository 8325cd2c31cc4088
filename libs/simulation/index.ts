export { type SimulatedFleet, type SimulatedSession, simulateFleet, simulateSession, summarize } from './simulate.ts';
