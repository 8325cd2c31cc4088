export interface CpuIdentity {
  readonly vendor: string;
  readonly brand: string;
  /** These three come from CPUID, so they are null on anything but x86. */
  readonly family: number | null;
  readonly model: number | null;
  readonly stepping: number | null;
  readonly microcode: string | null;
  /** On x86, twice the rate of the time stamp counter in MHz. */
  readonly bogomips: number | null;
  readonly flags: ReadonlySet<string>;
}

/** One logical CPU's block of /proc/cpuinfo. */
export type Processor = ReadonlyMap<string, string>;

export function isAmd(cpu: CpuIdentity): boolean {
  return cpu.vendor === 'AuthenticAMD';
}

export function integerField(processor: Processor | undefined, key: string): number | null {
  const text = processor?.get(key) ?? '';
  return /^\d+$/.test(text) ? Number(text) : null;
}

/** By logical CPU number. */
export function parseCpuinfo(text: string): Map<number, Processor> {
  const processors = new Map<number, Processor>();
  let fields = new Map<string, string>();
  for (const line of text.split('\n')) {
    const colon = line.indexOf(':');
    if (colon < 0) continue;
    const key = line.slice(0, colon).trim();
    const value = line.slice(colon + 1).trim();
    if (key === 'processor' && /^\d+$/.test(value)) {
      fields = new Map();
      processors.set(Number(value), fields);
    }
    if (value !== '') fields.set(key, value);
  }
  return processors;
}

export function identityOf(processor: Processor = new Map()): CpuIdentity {
  const implementer = processor.get('CPU implementer');
  const armBrand =
    implementer && `Arm CPU (implementer ${implementer}, part ${processor.get('CPU part') ?? 'unknown'})`;
  const flags = processor.get('flags') ?? processor.get('Features');
  return {
    vendor: processor.get('vendor_id') ?? implementer ?? 'unknown',
    brand: processor.get('model name')?.replace(/\s+/g, ' ') ?? armBrand ?? 'Unknown CPU',
    family: integerField(processor, 'cpu family'),
    model: integerField(processor, 'model'),
    stepping: integerField(processor, 'stepping'),
    microcode: processor.get('microcode') ?? null,
    bogomips: Number(processor.get('bogomips')) || null,
    flags: new Set(flags?.split(/\s+/)),
  };
}
