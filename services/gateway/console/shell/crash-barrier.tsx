import { Component, type ReactNode } from 'react';
import { messageOf } from '#libs/contracts';
import { Notice } from '../ui/notice.tsx';

/** A bug in one page leaves the top bar, and so the other pages, in reach. */
export class CrashBarrier extends Component<{ children: ReactNode }, { error: string | null }> {
  override state: { error: string | null } = { error: null };

  static getDerivedStateFromError(error: unknown): { error: string } {
    return { error: messageOf(error) };
  }

  override render(): ReactNode {
    if (this.state.error === null) return this.props.children;
    return (
      <Notice tone="bad" title="This page could not be drawn">
        {this.state.error}. If the controller has been upgraded, reload the page.
      </Notice>
    );
  }
}
