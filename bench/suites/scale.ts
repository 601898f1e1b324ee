import assert from 'node:assert/strict';
import { ok } from '../../test/support/client.js';
import { decisions, type Instance, startInstance } from '../support/instance.js';
import { measure, type Pace } from '../support/load.js';
import { millisecondsOf, peakMb, residentMb } from '../support/machine.js';
import { median, percent, printTable, times, whole } from '../support/report.js';

const SAMPLES = 41;
const EVENTS_A_USER = 10;

type Operation = (instance: Instance, sample: number) => Promise<unknown>;

const page =
  (path: (instance: Instance) => string, as: 'admin' | 'member' = 'admin'): Operation =>
  async (instance) => {
    const client = as === 'admin' ? instance.kw.admin : instance.kw.as(instance.secrets.session.at(-1)!);
    assert((await ok(client.get(path(instance)))).length > 0);
  };

const OPERATIONS: Record<string, Operation> = {
  'Uncached decision': async ({ kw, userIds, teamIds }, sample) => {
    const n = userIds.length - 1 - sample;
    const question = {
      subject_id: userIds[n],
      permission: 'runs:create',
      resource: `blueprint/entry-${n % teamIds.length}`,
    };
    assert((await ok(kw.admin.post('/authz/check', question))).allowed);
  },
  'Add a user to a team': ({ kw, userIds, teamIds }, sample) =>
    ok(kw.admin.post(`/teams/${teamIds.at(-1)}/members`, { subject_id: userIds[2000 + sample] })),
  Users: page(() => '/users'),
  'Users, searched for one': page(() => '/users?q=user-9999@'),
  Members: page(({ orgId }) => `/organizations/${orgId}/members`),
  'Members, searched for one': page(({ orgId }) => `/organizations/${orgId}/members?q=user-9999@`),
  Teams: page(() => '/teams'),
  "A team's members": page(({ teamIds }) => `/teams/${teamIds[1]}/members`),
  Projects: page(() => '/projects'),
  'Projects, as a member': page(() => '/projects', 'member'),
  Catalog: page(() => '/catalog'),
  'Catalog, as a member': page(() => '/catalog', 'member'),
  '/auth/me/projects': page(() => '/auth/me/projects', 'member'),
  '/authz/resources': page(() => '/authz/resources?permission=runs:create', 'member'),
  '/authz/subjects, for a few': page(
    () => '/authz/subjects?permission=runs:create&resource=blueprint/entry-999',
  ),
  '/authz/subjects, for everybody': page(
    () => '/authz/subjects?permission=runs:create&resource=blueprint/entry-0',
  ),
  'API keys': page(() => '/settings/api-keys'),
  Audit: page(() => '/audit'),
  'Audit, by actor': page(({ kw }) => `/audit?actor_id=${kw.adminId}`),
  'Audit, by target': page(({ userIds }) => `/audit?target_id=${userIds[0]}`),
};

async function timeOperations(instances: Instance[]): Promise<string[][]> {
  const rows: string[][] = [];
  for (const [name, operation] of Object.entries(OPERATIONS)) {
    const samples = instances.map((): number[] => []);
    for (let sample = 0; sample < SAMPLES; sample++) {
      for (const [index, instance] of instances.entries())
        samples[index]!.push(await millisecondsOf(() => operation(instance, sample)));
    }
    const [small = NaN, large = NaN] = samples.map(median);
    rows.push([name, small.toFixed(1), large.toFixed(1), times(large, small)]);
  }
  return rows;
}

const WALKS: Record<string, (instance: Instance) => Promise<number>> = {
  Verify: async ({ kw }) => {
    const { valid, events } = await ok(kw.admin.get('/audit/verify'));
    return valid ? events : 0;
  },
  Export: async ({ kw }) => {
    const { body } = await fetch(`${kw.url}/api/v1/audit/export?format=jsonl`, { headers: kw.admin.headers });
    let lines = 0;
    for await (const chunk of body ?? [])
      lines += Buffer.from(chunk).toString('latin1').split('\n').length - 1;
    return lines;
  },
};

async function walkAuditLog(instances: Instance[]): Promise<string[][]> {
  const rows: string[][] = [];
  for (const [name, walk] of Object.entries(WALKS)) {
    for (const instance of instances) {
      const { child } = instance.server;
      const [before, began] = [residentMb(child), performance.now()];
      let events = 0;
      const peak = await peakMb(child, async () => (events = await walk(instance)));
      assert(events >= instance.userIds.length * EVENTS_A_USER);
      rows.push([
        name,
        whole(events),
        ((performance.now() - began) / 1000).toFixed(1),
        whole(before),
        whole(peak),
      ]);
    }
  }
  return rows;
}

/** The same work in a company of 10,000 users, and in one ten times the size. */
export async function compareSizes(pace: Pace): Promise<void> {
  console.log('\nFilling two databases, the larger with 100,000 users and 1,000,000 audit events.');
  const instances = [await startInstance(10_000, EVENTS_A_USER), await startInstance(100_000, EVENTS_A_USER)];
  try {
    const head = ['', '10,000 users', '100,000 users', 'Ratio'];
    const loads = await Promise.all(
      instances.map(async (each, index) => ({
        ...(await decisions(each, 'check', 'session')),
        name: String(index),
      })),
    );
    const speed = await measure(loads, pace);
    const [small, large] = [speed('0').perSecond, speed('1').perSecond];
    printTable('Warm decisions', [head, ['Requests/s', whole(small), whole(large), percent(large, small)]]);
    printTable(`One request at a time, in ms, median of ${SAMPLES}`, [
      head,
      ...(await timeOperations(instances)),
    ]);
    printTable('The whole audit log', [
      ['', 'Events', 'Seconds', 'MB before', 'MB at peak'],
      ...(await walkAuditLog(instances)),
    ]);
  } finally {
    for (const instance of instances) await instance.stop();
  }
}
