import {
  type OperationOutput,
  TPMI_FEATURES,
  type TpmiFeatureName,
  type TpmiRegister,
  type TpmiSite,
} from '#libs/contracts';

export function layoutsOf(feature: TpmiFeatureName): Readonly<Record<string, TpmiRegister>> {
  return TPMI_FEATURES[feature].registers;
}

const featureLine = (feature: TpmiFeatureName): string =>
  `${feature} (${TPMI_FEATURES[feature].id}): ${TPMI_FEATURES[feature].summary}`;

/** Each entry is a path of headings. One that the entry before it has too is not repeated. */
function outline(paths: readonly (readonly string[])[]): string[] {
  return paths.flatMap((path, index) => {
    const shared = path.findIndex((heading, depth) => heading !== paths[index - 1]?.[depth]);
    return path.flatMap((heading, depth) =>
      shared < 0 || depth < shared ? [] : `- ${heading}`.replace(/^/gm, '  '.repeat(depth)),
    );
  });
}

function headingsOf(site: TpmiSite, remark = ''): string[] {
  const cluster = site.feature === 'ufs' && remark === '' ? [`Cluster: ${site.cluster}`] : [];
  return [`PCI address: ${site.addr}\n  Package: ${site.package}`, `Instance: ${site.instance}${remark}`, ...cluster];
}

export function featureLines({ sites, undecodedIds }: OperationOutput<'tpmi.ls'>, withTopology: boolean): string[] {
  const paths = sites.map((site) => [
    featureLine(site.feature),
    ...(withTopology ? headingsOf(site, site.implemented ? '' : ' (not implemented)') : []),
  ]);
  const rest = undecodedIds.length > 0 ? [`Present, with no layout here: ${undecodedIds.join(', ')}`] : [];
  return ['Supported TPMI features', ...outline(paths), ...rest];
}

export function layoutLines(features: readonly TpmiFeatureName[]): string[] {
  const paths = features.flatMap((feature) =>
    Object.entries(layoutsOf(feature)).flatMap(([name, { fields, writable }]) =>
      Object.entries(fields).map(([field, bits]) => [
        featureLine(feature),
        `${name}${writable ? ' (writable)' : ''}`,
        `${field}[${bits.join(':')}]`,
      ]),
    ),
  );
  return outline(paths);
}

export function registerLines({ registers }: OperationOutput<'tpmi.read'>, withFields: boolean): string[] {
  const paths = registers.flatMap((entry) => {
    const path = [`TPMI feature: ${entry.feature}`, ...headingsOf(entry), `${entry.register}: ${entry.value}`];
    const bits = layoutsOf(entry.feature)[entry.register]?.fields ?? {};
    return withFields
      ? Object.entries(entry.fields).map(([name, value]) => [...path, `${name}[${bits[name]?.join(':')}]: ${value}`])
      : [path];
  });
  return outline(paths);
}
