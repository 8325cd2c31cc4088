import { type ReactNode, useEffect, useRef } from 'react';
import { CallerContext, useWhoami } from '../data/caller.ts';
import { connections, followFleet, link } from '../data/fleet.ts';
import { href, useLocation } from '../data/location.ts';
import { useStore } from '../data/store.ts';
import { access } from '../data/token.ts';
import { ROUTES } from '../routes.ts';
import { Empty, Loading, Notice } from '../ui/notice.tsx';
import { Page } from '../ui/page.tsx';
import { CrashBarrier } from './crash-barrier.tsx';
import { SignIn } from './sign-in.tsx';
import { TopBar } from './top-bar.tsx';

function NotFound(): ReactNode {
  return (
    <Page title="No such page">
      <Empty title="Nothing is at this address">
        <a href={href('')}>Go to the rack</a>
      </Empty>
    </Page>
  );
}

function Console(): ReactNode {
  const { path, id, query } = useLocation();
  const status = useStore(link);
  const connection = useStore(connections);
  const hasFleet = connection !== null;
  const caller = useWhoami(connection);
  const isReady = hasFleet && caller !== undefined;
  const main = useRef<HTMLElement>(null);
  const place = `${path}/${id}`;
  useEffect(followFleet, []);
  // A new page starts at its top, for the keyboard too.
  useEffect(() => {
    main.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [place]);

  const Current = ROUTES.find((route) => route.path === path)?.page ?? NotFound;
  return (
    <CallerContext value={caller ?? null}>
      <TopBar path={path} />
      <main ref={main} tabIndex={-1}>
        {status.state === 'down' && (
          <div className="stale-warning">
            <Notice tone="warn" title="The link is down. Reconnecting…">
              {status.reason} {hasFleet && `What you see is from ${status.since.toLocaleTimeString()}.`}
            </Notice>
          </div>
        )}
        {status.state === 'behind' && (
          <div className="stale-warning">
            <Notice tone="warn">
              The controller is slow to answer, so hosts and sessions may be further on than shown.
            </Notice>
          </div>
        )}
        <CrashBarrier key={place}>
          {isReady ? <Current id={id} query={query} /> : status.state !== 'down' && <Loading />}
        </CrashBarrier>
      </main>
    </CallerContext>
  );
}

export function App(): ReactNode {
  const { token, refused } = useStore(access);
  return token === null ? <SignIn refused={refused} /> : <Console key={token} />;
}
