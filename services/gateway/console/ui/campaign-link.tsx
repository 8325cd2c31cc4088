import type { ReactNode } from 'react';
import { useReadOnlyReason } from '../data/caller.ts';
import { href, type Query } from '../data/location.ts';

interface CampaignLinkProps {
  readonly query?: Query;
  readonly className?: string;
  readonly children: string;
}

/** Left out for a token that could not start one. */
export function CampaignLink({ query, className, children }: CampaignLinkProps): ReactNode {
  if (useReadOnlyReason() !== null) return null;
  return (
    <a className={className} href={href('campaign', null, query)}>
      {children}
    </a>
  );
}
