import { type Client, ok } from './client.js';
import { type Fixtures, unique } from './fixtures.js';

export const KEYS = '/settings/api-keys';
export const PERSONAL_TOKENS = '/settings/personal-access-tokens';
export const ACCESS_TOKEN = 'urn:ietf:params:oauth:token-type:access_token';

export const claimsOf = (jwt: string) => JSON.parse(Buffer.from(jwt.split('.')[1]!, 'base64url').toString());

/** Makes credentials through the API. Each comes with its `token`, and a `client` that sends it. */
export class Credentials {
  constructor(private readonly kw: Fixtures) {}

  async team(orgId: string, role?: string): Promise<{ id: string; name: string }> {
    const team = await ok(this.kw.admin.post('/teams', { name: unique('team'), org_id: orgId }));
    if (role) await ok(this.kw.admin.post(`/organizations/${orgId}/members`, { subject_id: team.id, role }));
    return team;
  }

  async personal(owner: Client, fields: object) {
    const made = await ok(owner.post(PERSONAL_TOKENS, { name: unique('token'), ...fields }));
    return this.usable(made, made.secret);
  }

  async minted(fields: object, by = this.kw.admin) {
    const made = await ok(by.post('/tokens', { name: unique('consumer'), expires_in_days: 7, ...fields }));
    return this.usable(made, made.token);
  }

  enrollmentToken(fields: object, by = this.kw.admin) {
    return ok(by.post('/enrollment-tokens', { name: unique('fleet'), ...fields }));
  }

  enroll(secret: string, name = unique('agent')) {
    return this.kw.anonymous.post('/agents/enroll', { secret, name });
  }

  async enrolled(fields: object, by = this.kw.admin) {
    const { agent, token } = await ok(this.enroll((await this.enrollmentToken(fields, by)).secret));
    return this.usable(agent, token);
  }

  register(key: Client, teamId: string, name = unique('agent')) {
    return key.post(`/teams/${teamId}/agents/register`, { name });
  }

  /** An agent with the `key` that it registered with. */
  async registered(orgId: string, teamId: string, keyFields: object = {}) {
    const key = await this.kw.key({ org_id: orgId, team_id: teamId, ...keyFields });
    const { agent, token } = await ok(this.register(key.client, teamId));
    return this.usable({ ...agent, key }, token);
  }

  /** The session that a key or personal access token is exchanged for. */
  async session(secret: string) {
    const tokens = await ok(this.kw.anonymous.post('/auth/token', { api_key: secret }));
    return this.usable(tokens, tokens.token);
  }

  exchange(subject: string, fields: Record<string, string>) {
    const form = {
      grant_type: 'urn:ietf:params:oauth:grant-type:token-exchange',
      subject_token: subject,
      subject_token_type: ACCESS_TOKEN,
      scope: 'catalog:read',
      ...(fields.actor_token && { actor_token_type: ACCESS_TOKEN }),
      ...fields,
    };
    return this.kw.anonymous.post('~/oauth/token', new URLSearchParams(form));
  }

  async delegated(subject: string, fields: Record<string, string>) {
    const reply = await this.exchange(subject, fields);
    await ok(reply);
    return this.usable(reply.body, reply.body.access_token);
  }

  async introspect(asker: Client, token: string, fields: Record<string, string> = {}) {
    const reply = await asker.post('~/oauth/introspect', new URLSearchParams({ token, ...fields }));
    await ok(reply);
    return reply.body;
  }

  revoke(token: string) {
    return this.kw.anonymous.post('~/oauth/revoke', new URLSearchParams({ token }));
  }

  private usable(fields: object, token: string): { token: string; client: Client; [field: string]: any } {
    return { ...fields, token, client: this.kw.as(token) };
  }
}
