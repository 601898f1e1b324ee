import type { components, paths } from './schema.generated';

export type Schemas = components['schemas'];

/** The document's paths, without their common start. */
export type Routes = {
  [Path in keyof paths as Path extends `/api/v1${infer Rest}` ? Rest : never]: paths[Path];
};

export interface Page<Row> {
  data: Row[];
  next_cursor: string | null;
}

export interface PageQuery {
  q?: string;
  cursor?: string;
  limit?: number;
}

export type Loader<Row> = (query: PageQuery) => Promise<{ data?: Page<Row> }>;
