import type { EntityManager } from 'typeorm';
import { DEFAULT_NAME, Project } from '../core/database/entities/index.js';
import { found } from '../core/errors/problem.js';

/** The default project is known by its name, so it cannot be renamed. */
export const isDefault = ({ nameKey }: Pick<Project, 'nameKey'>): boolean => nameKey === DEFAULT_NAME;

export const defaultProject = async (db: EntityManager, orgId: string): Promise<Project> =>
  found(await db.findOneBy(Project, { orgId, nameKey: DEFAULT_NAME }));
