import { randomBytes } from 'node:crypto';
import { Client, ok } from './client.js';

export const PASSWORD = 'Correct-Horse-9';

export const unique = (prefix: string) => `${prefix}-${randomBytes(4).toString('hex')}`;

/** Makes things through the API, as the first admin. */
export class Fixtures {
  url!: string;
  anonymous!: Client;
  admin!: Client;
  adminId!: string;
  defaultOrgId!: string;

  async connect(url: string, password = PASSWORD) {
    this.url = url;
    this.anonymous = new Client(url);
    const { body } = await this.anonymous.post('/auth/login', { username: 'admin', password });
    this.admin = this.anonymous.as(body.token);
    this.adminId = body.user.id;
    this.defaultOrgId = body.data.tenant_id;
    return this;
  }

  as(token: string) {
    return this.anonymous.as(token);
  }

  async signIn(username: string, password = PASSWORD) {
    const tokens = await ok(this.anonymous.post('/auth/login', { username, password }));
    return { ...tokens, client: this.as(tokens.token) } as {
      client: Client;
      token: string;
      refresh_token: string;
    };
  }

  /** An organization that the first admin owns. */
  org(name = unique('org')): Promise<{ id: string; slug: string; name: string }> {
    return ok(this.admin.post('/organizations', { name }));
  }

  /** A signed-in user. `orgs` maps an organization's id to their role in it. */
  async user({ orgs = {}, ...fields }: { orgs?: Record<string, string>; [field: string]: unknown } = {}) {
    const user = await ok(
      this.admin.post('/users', { username: unique('user'), password: PASSWORD, ...fields }),
    );
    for (const [orgId, role] of Object.entries(orgs)) {
      await ok(this.admin.post(`/organizations/${orgId}/members`, { subject_id: user.id, role }));
    }
    return {
      id: user.id as string,
      username: user.username as string,
      ...(await this.signIn(user.username)),
    };
  }

  async key(fields: object = {}): Promise<{ id: string; secret: string; client: Client }> {
    const key = await ok(this.admin.post('/settings/api-keys', { name: unique('key'), ...fields }));
    return { ...key, client: this.as(key.secret) };
  }

  async declare(...names: string[]) {
    for (const name of names) await ok(this.admin.post('/permissions', { name }));
  }

  /** Audit events, newest first. `orgId` may be `instance`. */
  audit(orgId: string, filters: Record<string, string> = {}): Promise<any[]> {
    return ok(this.admin.get(`/audit?${new URLSearchParams({ org_id: orgId, limit: '200', ...filters })}`));
  }
}

/** A decision's reason code. */
export const reasonOf = async (client: Client, question: object): Promise<string> =>
  (await ok(client.post('/authz/check', question))).reason.code;
