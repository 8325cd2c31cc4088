import {
  GROUP_NAMES,
  type GroupName,
  isOperation,
  OPERATIONS,
  type OperationName,
  propertiesOf,
} from '#libs/contracts';
import { type Host, listOptional } from '#libs/hardware';

type Request = [operation: OperationName, input: object];

const PCI_DEVICES = '/sys/bus/pci/devices';
const NOT_OF_THE_MACHINE = new Set<OperationName>(['snapshot.take', 'policy.check']);

function isPlainRead(name: OperationName): boolean {
  const { access, input } = OPERATIONS[name];
  return access === 'read' && !NOT_OF_THE_MACHINE.has(name) && input.safeParse({}).success;
}

/** A plain read stops at a property's first mechanism that works, and leaves out what must be asked for by name. */
function byMechanism(group: GroupName): Request[] {
  const all = propertiesOf(group).filter(({ scope }) => scope !== 'device');
  return [...new Set(all.flatMap(({ mechanisms }) => mechanisms))].map((mechanism) => {
    const properties = all.filter(({ mechanisms }) => mechanisms.includes(mechanism)).map(({ name }) => name);
    return [`${group}.info`, { properties, mechanisms: [mechanism] }];
  });
}

async function byDevice(host: Host): Promise<Request[]> {
  const properties = propertiesOf('aspm').flatMap(({ scope, name }) => (scope === 'device' ? name : []));
  const requests: Request[] = [];
  for (const device of await listOptional(host, PCI_DEVICES)) {
    const hasLink = (await listOptional(host, `${PCI_DEVICES}/${device}/link`)).length > 0;
    if (hasLink) requests.push(['aspm.info', { properties, target: { device } }]);
  }
  return requests;
}

/** Requests that change nothing, and that between them ask all that corefleet can ask of a host. */
export async function everyRead(host: Host): Promise<Request[]> {
  const plain = Object.keys(OPERATIONS).filter(isOperation).filter(isPlainRead);
  return [
    ...plain.map((name): Request => [name, {}]),
    ...GROUP_NAMES.flatMap(byMechanism),
    ['cstates.info', { usage: true }],
    ...(await byDevice(host)),
  ];
}
