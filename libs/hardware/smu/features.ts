import type { Confidence, SmuFeature } from '#libs/contracts';
import { type CommandName, type Commands, weakest } from './commands.ts';
import type { Generation } from './generations.ts';
import type { ArrayName, TableLayout, ValueName } from './table-layouts.ts';

interface Feature {
  readonly label: string;
  /** It needs them all: a write is offered only with the commands that check and undo it. */
  readonly commands: readonly CommandName[];
  /** It uses those of these that the generation has. */
  readonly alsoUses?: readonly CommandName[];
  /** How well a PM table can show what the feature does; null if it cannot. No command reads these back. */
  readonly readBack?: (layout: TableLayout) => Confidence | null;
  readonly needsCoreMap?: true;
  /** It sets absolute voltages or clocks, so it is off until the host's owner allows that. */
  readonly overclocks?: true;
}

const wholeTable = (layout: TableLayout): Confidence => (layout.oneSource ? 'one-source' : 'agreed');

const showing =
  (name: ValueName | ArrayName) =>
  (layout: TableLayout): Confidence | null => {
    if (!(name in layout.values || name in layout.arrays)) return null;
    return layout.disputed.includes(name) ? 'conflicting' : wholeTable(layout);
  };

export const FEATURES: Readonly<Record<SmuFeature, Feature>> = {
  'co-per-core': { label: 'Offsets for each core', commands: ['setCoreOffset', 'getCoreOffset'], needsCoreMap: true },
  'co-all-cores': { label: 'One offset for all cores', commands: ['setAllOffsets', 'getCoreOffset'] },
  'power-limits': {
    label: 'Power, current and temperature limits',
    commands: ['setTdc', 'setEdc', 'setTemperature'],
    alsoUses: ['setPpt', 'setStapm', 'setFastLimit', 'setSlowLimit'],
    readBack: (layout) => ('tdcAmps' in layout.limits ? wholeTable(layout) : null),
  },
  scalar: { label: 'The PBO scalar', commands: ['setScalar', 'getScalar'] },
  'boost-read': { label: 'Reading the boost limit', commands: ['getBoost'] },
  'boost-write': { label: 'Setting the boost limit', commands: ['setBoost', 'getBoost'] },
  'test-message': { label: 'Test message and version', commands: ['test', 'getVersion'] },
  parameters: { label: 'Processor parameters', commands: ['getParameters'] },
  'fastest-core': { label: 'The fastest core', commands: ['getFastestCore'] },
  'oc-mode': {
    label: 'OC mode and all-core frequency',
    commands: ['enableOc', 'disableOc', 'setAllFrequencies', 'getScalar', 'setScalar'],
    readBack: showing('frequencyMhz'),
    overclocks: true,
  },
  'oc-per-core': {
    label: 'A frequency for each core',
    commands: ['setCoreFrequency', 'disableOc'],
    readBack: showing('frequencyMhz'),
    needsCoreMap: true,
    overclocks: true,
  },
  'oc-voltage': {
    label: 'Core voltage',
    commands: ['setCoreVid', 'disableOc'],
    readBack: showing('coreVolts'),
    overclocks: true,
  },
  'soc-voltage': { label: 'SoC voltage', commands: ['setSocVid'], readBack: showing('socVolts'), overclocks: true },
  'pm-table': { label: 'The PM table', commands: [], readBack: wholeTable },
};

export type Standing = { readonly confidence: Confidence } | { readonly confidence: null; readonly reason: string };

/** How well a feature is known on a generation whose host has this PM table, or why it cannot be done safely. */
export function standingOf(feature: SmuFeature, generation: Generation, layout: TableLayout | null): Standing {
  const { commands, readBack, needsCoreMap } = FEATURES[feature];
  const lacking = (reason: string): Standing => ({ confidence: null, reason });
  if (generation.whyNoCommands !== undefined) return lacking(generation.whyNoCommands);
  const known = commands.flatMap((name) => generation.commands?.[name]?.confidence ?? []);
  if (known.length < commands.length) return lacking('no command is known for it');
  if (feature.startsWith('co-') && generation.curve === undefined) {
    return lacking('how its cores are addressed is unknown, so an offset could not be read back');
  }
  if (needsCoreMap) {
    if (generation.coreMap === undefined) return lacking('which SMU slot each core has cannot be proven');
    known.push(generation.coreMap.confidence);
  }
  if (readBack === undefined) return { confidence: weakest(known) };
  const shown = layout && readBack(layout);
  if (shown !== null) return { confidence: weakest([...known, shown]) };
  return lacking(
    commands.length === 0
      ? 'the driver offers none in a known layout'
      : 'it could not be read back, as no known PM table shows it',
  );
}

/** One for each PM table that a host of this generation may have, or lack. */
export function standingsOf(feature: SmuFeature, generation: Generation): Standing[] {
  return [null, ...(generation.tables ?? [])].map((layout) => standingOf(feature, generation, layout));
}

/** The allow-list of a host that has these features. */
export function commandsOf(features: readonly SmuFeature[], generation: Generation): Commands {
  const names = features.flatMap((name) => [...FEATURES[name].commands, ...(FEATURES[name].alsoUses ?? [])]);
  return Object.fromEntries(names.map((name) => [name, generation.commands?.[name]]));
}
