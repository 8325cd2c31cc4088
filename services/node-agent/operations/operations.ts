import {
  isOperation,
  OPERATIONS,
  type OperationInput,
  type OperationName,
  type OperationOutput,
  parseInput,
  RefusedError,
} from '#libs/contracts';
import type { Bench } from '../work/bench.ts';
import { getOffsets, setOffsets } from './curve.ts';
import { getMemory, getSensors } from './sensors.ts';

type Handler<Name extends OperationName> = (
  bench: Bench,
  input: OperationInput<Name>,
) => Promise<OperationOutput<Name>>;

async function forgetCrashes({ journal }: Bench): Promise<OperationOutput<'crashes.forget'>> {
  const forgotten = journal.state.crashes.length;
  await journal.update(() => ({ crashes: [] }));
  return { forgotten };
}

const HANDLERS: { [Name in OperationName]: Handler<Name> } = {
  'agent.ping': async ({ bootId }) => ({ bootId }),
  'co.get': getOffsets,
  'co.set': setOffsets,
  'crashes.forget': forgetCrashes,
  'memory.get': getMemory,
  'sensors.get': getSensors,
};

export function operationNamed(name: string): OperationName {
  if (isOperation(name)) return name;
  throw new RefusedError('unknown_operation', `This agent has no operation "${name}". Upgrade it.`);
}

export function runOperation<Name extends OperationName>(
  bench: Bench,
  name: Name,
  input: unknown,
): Promise<OperationOutput<Name>> {
  const handler: Handler<Name> = HANDLERS[name];
  return handler(bench, parseInput(OPERATIONS[name].input, input) as OperationInput<Name>);
}
