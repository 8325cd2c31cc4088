import { type Drift, describeDrift, type HostPolicyEvent, type HostPolicyStatus } from '#libs/contracts';
import type { Line } from './timeline-lines.ts';

const DRIFT_SHOWN = 4;

function listDrift(drift: readonly Drift[]): string {
  const more = drift.length > DRIFT_SHOWN ? `; and ${drift.length - DRIFT_SHOWN} more` : '';
  return drift.slice(0, DRIFT_SHOWN).map(describeDrift).join('; ') + more;
}

const andWhyNot = ({ reason }: HostPolicyStatus): string => (reason === null ? '' : ` ${reason}`);

function textOf(event: HostPolicyEvent): string | null {
  switch (event.type) {
    case 'PolicyTaken':
      if (event.revision === null) return `Gave up the policy ${event.name}.${andWhyNot(event.status)}`;
      return `Took revision ${event.revision} of the policy ${event.name}.${andWhyNot(event.status)}`;
    case 'PolicyRefused':
      return `Could not take the policy ${event.offer.name}: ${event.reason}`;
    case 'SettingsApplied': {
      const open = event.status.schedules.join(', ') || 'none';
      const when = { boot: 'after a boot', schedule: `by schedule (open: ${open})`, retry: 'at a later attempt' };
      return `Applied its policies' settings ${when[event.cause]}.${andWhyNot(event.status)}`;
    }
    case 'SettingsDrifted':
      return `Drifted: ${listDrift(event.status.drift)}.${andWhyNot(event.status)}`;
    case 'SettingsMended':
      return `Mended its drift: ${listDrift(event.mended)}.`;
    case 'PolicyStatusChanged':
      return event.status.state === 'applied' ? 'Has the settings of its policies.' : event.status.reason;
    case 'PolicySent':
      return null;
  }
}

export function policyLine(event: HostPolicyEvent): Line | null {
  const text = textOf(event);
  return text === null ? null : { kind: 'policy', text };
}
