import type { Metric, Sample } from './fleet-metrics.table.ts';

/** A source of samples, with the labels that all of them get. */
export type Labelled<Source> = readonly [source: Source, labels: string];

const ESCAPES: Readonly<Record<string, string>> = { '\\': '\\\\', '"': '\\"', '\n': '\\n' };

/** To Prometheus an empty label is an absent one. */
export function labelText(labels: Sample[1] = {}, start = ''): string {
  let text = start;
  for (const [name, value] of Object.entries(labels)) {
    if (value === null || value === '') continue;
    const escaped = typeof value === 'number' ? value : value.replace(/[\\"\n]/g, (found) => ESCAPES[found] ?? found);
    text += `${text === '' ? '' : ','}${name}="${escaped}"`;
  }
  return text;
}

/** Prometheus's text format. prom-client would hash and keep an object for each of a fleet's 100,000 samples. */
export function exposition<Source>(metrics: readonly Metric<Source>[], sources: readonly Labelled<Source>[]): string {
  const lines: string[] = [];
  for (const { name, help, samples } of metrics) {
    lines.push(`# HELP ${name} ${help}\n# TYPE ${name} ${name.endsWith('_total') ? 'counter' : 'gauge'}\n`);
    for (const [source, common] of sources) {
      for (const [value, more] of samples(source)) {
        if (typeof value !== 'number') continue;
        const labels = labelText(more, common);
        lines.push(labels === '' ? `${name} ${value}\n` : `${name}{${labels}} ${value}\n`);
      }
    }
  }
  return lines.join('');
}
