import {
  type HostAnswer,
  type HostView,
  type OffsetRange,
  RefusedError,
  type TuningOptions,
  toProblem,
} from '#libs/contracts';
import { hostViews, type RemoteHosts } from '../targets/target.ts';
import { type OutputFlags, printHosts } from '../terminal/output.ts';
import { renderTable } from '../terminal/table.ts';

function obstacle(view: HostView, { backend, strategy }: TuningOptions): string | null {
  const gap = (feature: string): string => {
    const found = view.gaps.find((gap) => gap.feature === feature);
    return found ? `${found.reason} ${found.remedy}` : `It has no ${feature}.`;
  };
  if (!view.online) return 'Its agent is not connected.';
  if (view.quarantine) return `It is quarantined: ${view.quarantine}`;
  if (view.job) return 'It is busy.';
  if (view.offsetRange === null) return gap('curve-optimizer');
  return view.backends.some(({ name }) => name === backend || strategy === 'adaptive') ? null : gap(backend);
}

/** What `tune start` would do, from what hosts last said of themselves. */
export async function previewCampaign(target: RemoteHosts, options: TuningOptions, flags: OutputFlags): Promise<void> {
  const hosts = (await hostViews(target)).map(
    (view): HostAnswer<{ cores: number; offsetRange: OffsetRange | null }> => {
      const { host, cores, offsetRange } = view;
      const reason = obstacle(view, options);
      return reason
        ? { host, error: toProblem(new RefusedError('cannot_tune', reason)) }
        : { host, cores: cores.length, offsetRange };
    },
  );
  const document = { dryRun: true, options, hosts };
  printHosts(flags, document, (rows) => {
    const table = renderTable(rows, [
      { title: 'would tune', cell: ({ host }) => host },
      { title: 'cores', cell: ({ cores }) => cores, alignRight: true },
      {
        title: 'down to',
        cell: ({ offsetRange }) => offsetRange && Math.max(offsetRange.min, options.maxOffset),
        alignRight: true,
      },
    ]);
    return `${table}\nDry run: nothing was started.`;
  });
}
