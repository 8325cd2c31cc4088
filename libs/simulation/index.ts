export { type SimulatedFleet, type SimulatedSession, simulateFleet, simulateSession } from './simulate.ts';
