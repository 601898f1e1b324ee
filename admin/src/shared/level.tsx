import { SegmentedControl } from '@mantine/core';
import type { ReactNode } from 'react';
import { useSession } from '../session/session';
import { useAddress } from './address';

export interface Level {
  /** `null` for the instance. */
  orgId: string | null;
  /** The same, as `org_id` in a query. */
  inQuery: string;
  can: (permission: string) => boolean;
  /** Switches between the two, for a user who may see both. */
  control: ReactNode;
}

/** For what both an organization and the instance have, such as an audit log. */
export function useLevel(permission: string, usual: 'organization' | 'instance' = 'organization'): Level {
  const { org, can, canEverywhere } = useSession();
  const [get, set] = useAddress();
  const both = org !== null && canEverywhere(permission);
  const orgId = !org || (both && (get('level') ?? usual) === 'instance') ? null : org.id;
  const data = [
    { value: 'organization', label: 'Organization' },
    { value: 'instance', label: 'Instance' },
  ];
  return {
    orgId,
    inQuery: orgId ?? 'instance',
    can: orgId ? can : canEverywhere,
    control: both && (
      <SegmentedControl
        aria-label="Level"
        data={data}
        value={orgId ? 'organization' : 'instance'}
        onChange={(level) => set({ level })}
      />
    ),
  };
}
