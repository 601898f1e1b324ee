import { type Client, ok } from './client.js';
import { type Fixtures, unique } from './fixtures.js';

interface Thing {
  id: string;
  name: string;
}

/** Every page of a list. */
export async function all(client: Client, path: string, limit = 200): Promise<any[]> {
  const items = [];
  for (let cursor = ''; cursor !== null;) {
    const reply = await client.get(`${path}${path.includes('?') ? '&' : '?'}limit=${limit}&cursor=${cursor}`);
    items.push(...(await ok(reply)));
    cursor = reply.body.next_cursor;
  }
  return items;
}

export const namesIn = async (client: Client, path: string, limit?: number) =>
  (await all(client, path, limit)).map(({ name }) => name);

/** A new organization, with short ways to fill it as the first admin. */
export async function company(kw: Fixtures) {
  const { id } = await kw.org();
  const post = (path: string, body: object) => ok(kw.admin.post(path, body));
  const [home] = await ok(kw.admin.get(`/projects?org_id=${id}`));
  return {
    id,
    /** The project `default`. */
    home: home as Thing,
    user: (role = 'org:member') => kw.user({ orgs: { [id]: role } }),
    key: (fields: object) => kw.key({ org_id: id, ...fields }),
    team: (name = unique('team')): Promise<Thing> => post('/teams', { org_id: id, name }),
    project: (name = unique('project')): Promise<Thing> => post('/projects', { org_id: id, name }),
    entry: (name = unique('entry'), ...projects: { id: string }[]): Promise<Thing & { resource: string }> =>
      post('/catalog', { org_id: id, type: 'blueprint', name, project_ids: projects.map((each) => each.id) }),
    role: async (...permissions: string[]): Promise<string> =>
      (await post('/roles', { org_id: id, name: unique('role'), permissions })).name,
    join: (team: { id: string }, member: { id: string }) =>
      post(`/teams/${team.id}/members`, { subject_id: member.id }),
    grant: (
      subject: { id: string },
      role: string,
      on: 'organizations' | 'projects' | 'catalog',
      place = { id },
    ) => post(`/${on}/${place.id}/members`, { subject_id: subject.id, role }),
  };
}

export type Company = Awaited<ReturnType<typeof company>>;
