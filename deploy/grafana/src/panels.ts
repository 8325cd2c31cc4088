import * as bargauge from '@grafana/grafana-foundation-sdk/bargauge';
import type { Builder } from '@grafana/grafana-foundation-sdk/cog';
import * as common from '@grafana/grafana-foundation-sdk/common';
import * as dashboard from '@grafana/grafana-foundation-sdk/dashboard';
import * as prometheus from '@grafana/grafana-foundation-sdk/prometheus';
import * as stat from '@grafana/grafana-foundation-sdk/stat';
import * as table from '@grafana/grafana-foundation-sdk/table';
import * as timeseries from '@grafana/grafana-foundation-sdk/timeseries';

export type Panel = Builder<dashboard.Panel> & { id(id: number): unknown };

// biome-ignore lint/suspicious/noTemplateCurlyInString: Grafana fills it in.
export const DATASOURCE: common.DataSourceRef = { type: 'prometheus', uid: '${datasource}' };

export interface PanelSpec {
  readonly title: string;
  readonly description?: string;
  /** One of Grafana's unit ids. */
  readonly unit?: string;
  /** Of the 24 columns. */
  readonly width?: number;
  readonly height?: number;
  /** PromQL by legend. */
  readonly queries: Readonly<Record<string, string>>;
}

function targets({ queries }: PanelSpec, when: 'instant' | 'range'): prometheus.DataqueryBuilder[] {
  return Object.entries(queries).map(([legend, expr], index) =>
    new prometheus.DataqueryBuilder()
      .datasource(DATASOURCE)
      .refId(String.fromCharCode('A'.charCodeAt(0) + index))
      .expr(expr)
      .legendFormat(legend)
      [when](),
  );
}

type AnyBuilder = stat.PanelBuilder | timeseries.PanelBuilder | bargauge.PanelBuilder | table.PanelBuilder;

function described<Kind extends AnyBuilder>(panel: Kind, spec: PanelSpec, width: number, height: number): Kind {
  panel
    .title(spec.title)
    .datasource(DATASOURCE)
    .unit(spec.unit ?? 'none')
    .span(spec.width ?? width)
    .height(spec.height ?? height);
  if (spec.description) panel.description(spec.description);
  return panel;
}

/** Grafana's default turns red at 80, whatever is measured. */
function colours(base: string, alarmAt?: number): dashboard.ThresholdsConfigBuilder {
  const alarm = alarmAt === undefined ? [] : [{ value: alarmAt, color: 'red' }];
  return new dashboard.ThresholdsConfigBuilder()
    .mode(dashboard.ThresholdsMode.Absolute)
    .steps([{ value: null, color: base }, ...alarm]);
}

const latest = (): common.ReduceDataOptionsBuilder => new common.ReduceDataOptionsBuilder().calcs(['lastNotNull']);

/** One number as it is now. It turns red from `alarmAt` up. */
export function figure(spec: PanelSpec & { readonly alarmAt?: number }): Panel {
  return described(new stat.PanelBuilder(), spec, 4, 4)
    .targets(targets(spec, 'instant'))
    .reduceOptions(latest())
    .graphMode(common.BigValueGraphMode.None)
    .thresholds(colours('text', spec.alarmAt));
}

export function graph(spec: PanelSpec & { readonly stepped?: boolean }): Panel {
  const legend = new common.VizLegendOptionsBuilder()
    .showLegend(true)
    .displayMode(common.LegendDisplayMode.List)
    .placement(common.LegendPlacement.Bottom);
  return described(new timeseries.PanelBuilder(), spec, 12, 8)
    .targets(targets(spec, 'range'))
    .lineInterpolation(spec.stepped ? common.LineInterpolation.StepAfter : common.LineInterpolation.Linear)
    .legend(legend);
}

/** A bar for each series, as it is now. */
export function bars(spec: PanelSpec & { readonly max?: number }): Panel {
  const panel = described(new bargauge.PanelBuilder(), spec, 12, 8)
    .targets(targets(spec, 'instant'))
    .reduceOptions(latest())
    .orientation(common.VizOrientation.Horizontal)
    .thresholds(colours('blue'))
    .min(0);
  return spec.max === undefined ? panel : panel.max(spec.max);
}

/** A row for each series of one query, with its labels as columns. The legend heads the values; an empty one hides them. */
export function rows(spec: PanelSpec): Panel {
  const [heading = ''] = Object.keys(spec.queries);
  const excludeByName = { Time: true, __name__: true, job: true, instance: true, Value: heading === '' };
  return described(new table.PanelBuilder(), spec, 12, 8)
    .targets(targets(spec, 'instant').map((target) => target.format(prometheus.PromQueryFormat.Table)))
    .withTransformation({ id: 'organize', options: { excludeByName, renameByName: { Value: heading } } })
    .filterable(true);
}
