import { type ReactNode, useContext } from 'react';
import { CallerContext, useReadOnlyReason } from '../data/caller.ts';
import { link, useFleet } from '../data/fleet.ts';
import { href } from '../data/location.ts';
import { useStore } from '../data/store.ts';
import { signOut } from '../data/token.ts';
import { ROUTES } from '../routes.ts';
import { Select } from '../ui/field.tsx';
import { type Look, Status, Tag } from '../ui/status.tsx';
import { setTheme, THEMES, theme } from './theme.ts';

const LINK_LOOKS = {
  connecting: { label: 'Connecting', tone: 'quiet', mark: 'ring' },
  live: { label: 'Live', tone: 'good', mark: 'dot' },
  behind: { label: 'Catching up', tone: 'warn', mark: 'ring' },
  down: { label: 'Link down', tone: 'warn', mark: 'alert' },
} as const satisfies Record<string, Look>;

export function Brand(): ReactNode {
  return (
    <span className="brand">
      <img src="console/icon.svg" alt="" width={18} height={18} />
      corefleet
    </span>
  );
}

function EmulationTag(): ReactNode {
  const total = useFleet((hosts) => hosts.length);
  const emulated = useFleet((hosts) => hosts.filter((host) => host.emulated).length);
  if (emulated === 0) return null;
  return (
    <Tag title="No real CPU is behind an emulated host. Its figures are simulated, and its clock runs fast.">
      {emulated === total ? 'Emulated rack' : `${emulated} of ${total} hosts emulated`}
    </Tag>
  );
}

function CallerTag(): ReactNode {
  const caller = useContext(CallerContext);
  const reason = useReadOnlyReason();
  if (caller === null) return null;
  return (
    <Tag title={reason ?? `The log names ${caller.name} for changes. Its role is ${caller.role}.`}>
      {reason === null ? caller.name : `${caller.name}, read only`}
    </Tag>
  );
}

export function TopBar({ path }: { path: string }): ReactNode {
  const isReadOnly = useReadOnlyReason() !== null;
  return (
    <header className="top-bar">
      <Brand />
      <nav aria-label="Pages">
        {ROUTES.filter(({ menu, onlyChanges }) => menu && !(onlyChanges && isReadOnly)).map((route) => (
          <a key={route.path} href={href(route.path)} aria-current={route.path === path ? 'page' : undefined}>
            {route.menu}
          </a>
        ))}
      </nav>
      <div className="row">
        <EmulationTag />
        <CallerTag />
        <span role="status">
          <Status look={LINK_LOOKS[useStore(link).state]} />
        </span>
      </div>
      <div className="row settings">
        <Select aria-label="Theme" value={useStore(theme)} onChange={setTheme} options={Object.entries(THEMES)} />
        <button type="button" className="button" onClick={signOut}>
          Sign out
        </button>
      </div>
    </header>
  );
}
