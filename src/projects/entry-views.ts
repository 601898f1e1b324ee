import type { EntityManager } from 'typeorm';
import { iso } from '../core/clock.js';
import { sql } from '../core/database/database.js';
import type { CatalogEntry } from '../core/database/entities/index.js';
import type { Identity } from '../core/principal.js';
import type { EntryRef, EntryView } from './catalog.dto.js';
import type { ProjectRef } from './projects.dto.js';
import { coversProject, reachIn } from './reach.js';

const PROJECTS = `SELECT link.entry_id, p.id, p.name, p.org_id FROM project_entries link CROSS JOIN projects p
  WHERE link.entry_id IN (:...ids) AND p.id = link.project_id ORDER BY p.name_key`;

export type SeesProject = (projectId: string) => boolean;

/** An entry that is shared with another project does not give that project away. */
export function projectsSeenBy(identity: Identity, orgId: string): SeesProject {
  const reaches = ['catalog:read', 'projects:read'].map((permission) =>
    reachIn(identity, orgId, { permission }),
  );
  return (id) => reaches.some((reach) => coversProject(reach, id));
}

export const entryRef = ({ id, orgId, type, name, resource }: CatalogEntry): EntryRef => ({
  id,
  org_id: orgId,
  type,
  name,
  resource,
});

export async function entryViews(
  db: EntityManager,
  entries: CatalogEntry[],
  sees: SeesProject,
): Promise<EntryView[]> {
  if (entries.length === 0) return [];
  const projectsOf = new Map(entries.map(({ id }): [string, ProjectRef[]] => [id, []]));
  const links = await sql<ProjectRef & { entry_id: string }>(db, PROJECTS, { ids: [...projectsOf.keys()] });
  for (const { entry_id, ...project } of links) if (sees(project.id)) projectsOf.get(entry_id)?.push(project);
  return entries.map((entry) => {
    const projects = projectsOf.get(entry.id) ?? [];
    return {
      ...entryRef(entry),
      description: entry.description,
      metadata: entry.metadata,
      project_ids: projects.map(({ id }) => id),
      projects,
      created_at: iso(entry.createdAt),
    };
  });
}
