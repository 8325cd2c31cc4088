/** A GPU's own power, or its module's. What the driver does not tell is null. */
export interface PowerScope {
  readonly watts: number | null;
  readonly requested: number | null;
  readonly enforced: number | null;
  readonly default: number | null;
  readonly min: number | null;
  readonly max: number | null;
}

export interface GpuReport {
  /** Such as `00000009:01:00.0`. */
  readonly address: string;
  readonly gpu: PowerScope;
  readonly module: PowerScope;
  readonly celsius: Readonly<Record<'gpu' | 'memory' | 'maxOperating' | 'slowdown' | 'shutdown', number | null>>;
}

/** The first of these labels that has a number in one section. */
type Lookup = (...labels: string[]) => number | null;

function powerOf(find: Lookup): PowerScope {
  return {
    watts: find('Average Power Draw', 'Power Draw', 'Instantaneous Power Draw'),
    requested: find('Requested Power Limit', 'Power Limit', 'Current Power Limit'),
    enforced: find('Enforced Power Limit', 'Current Power Limit'),
    default: find('Default Power Limit'),
    min: find('Min Power Limit'),
    max: find('Max Power Limit'),
  };
}

/** From Ada and Hopper on, the driver gives the headroom, and each limit as the headroom at which it is met. */
function temperaturesOf(find: Lookup): GpuReport['celsius'] {
  const gpu = find('GPU Current Temp');
  const headroom = find('GPU T.Limit Temp', 'GPU Current T.Limit Temp');
  const limit = (name: string): number | null => {
    const offset = find(`GPU ${name} T.Limit Temp`, `GPU ${name} T.Limit Temp Specification`);
    return gpu === null || headroom === null || offset === null ? find(`GPU ${name} Temp`) : gpu + headroom - offset;
  };
  const memory = find('Memory Current Temp');
  return {
    gpu,
    memory,
    maxOperating: limit('Max Operating'),
    slowdown: limit('Slowdown'),
    shutdown: limit('Shutdown'),
  };
}

/** Reads `nvidia-smi -q`. Labels repeat from section to section, and a section is the least indented line above. */
export function parseGpuReports(lines: readonly string[]): GpuReport[] {
  const gpus: { address: string; numbers: Map<string, number> }[] = [];
  let section = { title: '', indent: Infinity };
  for (const line of lines.filter((text) => text.trim() !== '')) {
    const [, address] = /^GPU ([\da-f]+:[\da-f]{2}:[\da-f]{2}\.\d)\s*$/i.exec(line) ?? [];
    const indent = line.search(/\S/);
    const [, label, number] = /^\s+(.*?)\s+: (-?\d+(?:\.\d+)?)(?: [WC])?\s*$/.exec(line) ?? [];
    if (address !== undefined) {
      gpus.push({ address, numbers: new Map() });
      section = { title: '', indent: Infinity };
    } else if (indent <= section.indent) section = { title: line.trim(), indent };
    else if (label !== undefined) {
      const [numbers, key] = [gpus.at(-1)?.numbers, `${section.title}/${label}`];
      if (!numbers?.has(key)) numbers?.set(key, Number(number));
    }
  }
  return gpus.map(({ address, numbers }) => {
    const within =
      (...titles: string[]): Lookup =>
      (...labels) =>
        labels.flatMap((label) => titles.flatMap((title) => numbers.get(`${title}/${label}`) ?? []))[0] ?? null;
    return {
      address,
      gpu: powerOf(within('GPU Power Readings', 'Power Readings')),
      module: powerOf(within('Module Power Readings')),
      celsius: temperaturesOf(within('Temperature')),
    };
  });
}
