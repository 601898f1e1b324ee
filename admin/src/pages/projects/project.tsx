import { useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { api, byId, dataOf } from '../../api/client';
import { ActionMenu } from '../../shared/actions';
import { useDetail } from '../../shared/address';
import { Page, PageTabs } from '../../shared/page';
import { Loaded } from '../../shared/states';
import { Entries } from '../catalog/catalog';
import { Members } from '../members/members';
import { projectActions, projectDetail } from './projects';

export function ProjectPage(): ReactNode {
  const { id, back, leave } = useDetail('Projects');
  const query = useQuery({
    queryKey: ['project', id],
    queryFn: () => dataOf(api.GET('/projects/{id}', byId(id))),
  });
  const can = (permission: string): boolean => query.data?.caller_permissions.includes(permission) ?? false;
  return (
    <Loaded query={query}>
      {(project) => (
        <Page
          title={project.name}
          description={projectDetail(project)}
          back={back}
          actions={<ActionMenu large name={project.name} actions={projectActions(project, can, leave)} />}
        >
          <PageTabs
            tabs={[
              {
                id: 'members',
                label: 'Members',
                content: <Members place={{ of: 'projects', id }} writable={can('projects:write')} />,
              },
              { id: 'entries', label: 'Catalog entries', content: <Entries project={project} can={can} /> },
            ]}
          />
        </Page>
      )}
    </Loaded>
  );
}
