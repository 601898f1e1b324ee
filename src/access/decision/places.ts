import { Injectable } from '@nestjs/common';
import type { EntityManager, EntityTarget } from 'typeorm';
import { Database } from '../../core/database/database.js';
import {
  CatalogEntry,
  DEFAULT_NAME,
  Organization,
  Project,
  ProjectEntry,
} from '../../core/database/entities/index.js';
import { rowById } from '../../core/database/rows.js';
import type { ObjectKind } from '../../core/declarations.js';
import { AccessCache } from '../../core/feed/access-cache.js';
import { isId } from '../../core/ids.js';
import type { Place } from '../../core/principal.js';

/** Touch these when an entry or an organization is made, since "there is none of that name" is cached too. */
export const resourceTag = (orgId: string, resource: string): string => `resource:${orgId}:${resource}`;
export const slugTag = (slug: string): string => `slug:${slug}`;

export async function placeOfEntry(
  db: EntityManager,
  { id, orgId, resource }: CatalogEntry,
): Promise<Required<Place>> {
  const links = await db.findBy(ProjectEntry, { entryId: id });
  return { orgId, projectIds: links.map(({ projectId }) => projectId), entryId: id, resource };
}

type Locator = (id: string) => Promise<Place | null>;

/** Finds where an object is. A change of an entry's projects touches the entry. */
@Injectable()
export class Places {
  private readonly locators = new Map<ObjectKind, Locator>([
    ['organization', async (id) => this.organization(id)],
    ['project', async (id) => this.project(id)],
    ['entry', (id) => this.entry(id)],
  ]);

  constructor(
    private readonly database: Database,
    private readonly cache: AccessCache,
  ) {}

  /** Lets routes declare `on: kind`, for a table whose rows are in the place of their organization. */
  register(kind: ObjectKind, table: EntityTarget<{ id: string; orgId: string | null }>): void {
    this.locators.set(kind, async (id) => {
      const row = await rowById(this.database.read, table, id);
      return row && { orgId: row.orgId };
    });
  }

  async locate(kind: ObjectKind, id: string): Promise<Place | null> {
    const locator = this.locators.get(kind);
    if (!locator) throw new Error(`Nothing is registered to locate a ${kind}.`);
    const place = isId(id) ? await locator(id) : null;
    // What was in a deleted organization lingers for a moment.
    return place?.orgId && !(await this.organization(place.orgId)) ? null : place;
  }

  organization(id: string): Place | null | Promise<Place | null> {
    return this.cache.get(`org:${id}`, async (fill) => {
      fill.dependsOn(id);
      return (await this.database.read.existsBy(Organization, { id })) ? { orgId: id } : null;
    });
  }

  async orgIdOf(slug: string): Promise<string | null> {
    return this.cache.get(slugTag(slug), async (fill) => {
      const id = (await this.database.read.findOneBy(Organization, { slug }))?.id ?? null;
      fill.dependsOn(slugTag(slug), id);
      return id;
    });
  }

  /** The default organization is made at the first start, and cannot be deleted. */
  async defaultOrgId(): Promise<string> {
    const id = await this.orgIdOf(DEFAULT_NAME);
    if (!id) throw new Error('The default organization is missing.');
    return id;
  }

  project(id: string): Place | null | Promise<Place | null> {
    return this.cache.get(`project:${id}`, async (fill) => {
      const project = await this.database.read.findOneBy(Project, { id });
      fill.dependsOn(id, project?.orgId ?? null);
      return project && { orgId: project.orgId, projectIds: [id] };
    });
  }

  /** The entry of that name, or `null` if it is not in the catalog. */
  resource(orgId: string, resource: string): Place | null | Promise<Place | null> {
    const tag = resourceTag(orgId, resource);
    return this.cache.get(tag, async (fill) => {
      fill.dependsOn(tag, orgId);
      const entry = await this.database.read.findOneBy(CatalogEntry, { orgId, resource });
      if (!entry) return null;
      const place = await placeOfEntry(this.database.read, entry);
      fill.dependsOn(entry.id, ...place.projectIds);
      return place;
    });
  }

  private async entry(id: string): Promise<Place | null> {
    const entry = await this.database.read.findOneBy(CatalogEntry, { id });
    return entry && placeOfEntry(this.database.read, entry);
  }
}
