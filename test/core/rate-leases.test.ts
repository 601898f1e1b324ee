import { randomBytes } from 'node:crypto';
import { describe, expect, jest, test } from '@jest/globals';
import { Database } from '../../src/core/database/database.js';
import { RateLeases } from '../../src/core/rate-leases.js';
import { unique } from '../support/fixtures.js';
import { useKeyward } from '../support/keyward.js';
import { POSTGRES } from '../support/storage.js';

const HOUR = 3600;

(POSTGRES ? describe : describe.skip)('on PostgreSQL (needs KEYWARD_TEST_DATABASE_URL)', () => {
  const kw = useKeyward();
  const db = () => kw.app.get(Database).read;

  /** How many of some uses, made 16 at a time, were let through. */
  async function admitted(leases: RateLeases, bucket: string, limit: number, uses: number) {
    let [made, passed] = [0, 0];
    const lane = async () => {
      while (made++ < uses) if ((await leases.take(bucket, limit, HOUR)) === null) passed += 1;
    };
    await Promise.all(Array.from({ length: 16 }, lane));
    return passed;
  }

  test.each([1, 7, 100, 5000])('three instances together let exactly %i through', async (limit) => {
    const bucket = unique('bucket');
    const counts = await Promise.all(
      [1, 2, 3].map(() => admitted(new RateLeases(db()), bucket, limit, limit + 50)),
    );
    expect(counts[0] + counts[1] + counts[2]).toBe(limit);
  });

  test('a busy credential costs few queries', async () => {
    const queries = jest.spyOn(db(), 'query');
    expect(await admitted(new RateLeases(db()), unique('bucket'), 100_000, 10_000)).toBe(10_000);
    expect(queries.mock.calls.filter(([text]) => text.includes('rate_limits')).length).toBeLessThan(10);
  });

  test('what an instance has leased is lost to the others only until it is given back', async () => {
    const [bucket, first] = [unique('bucket'), new RateLeases(db())];
    expect(await admitted(first, bucket, 1000, 20)).toBe(20);
    const meanwhile = await admitted(new RateLeases(db()), bucket, 1000, 1000);
    expect(meanwhile).toBeLessThan(980);
    expect(meanwhile).toBeGreaterThanOrEqual(930);
    await first.giveBack(true);
    expect(await admitted(new RateLeases(db()), bucket, 1000, 1000)).toBe(980 - meanwhile);
  });

  test('a use is answered although its window ends while the database counts it', async () => {
    const clock = { now: Date.now(), counts: 0 };
    const stopped = jest.spyOn(Date, 'now').mockImplementation(() => clock.now);
    const slow = Object.create(db());
    slow.query = (text: string, values: unknown[]) => {
      if (++clock.counts < 5) clock.now += 1500;
      return db().query(text, values);
    };
    const answer = await new RateLeases(slow).take(unique('bucket'), 10, 1);
    stopped.mockRestore();
    expect([answer, clock.counts]).toEqual([null, 1]);
  });

  test('a lowered limit holds at once, whatever was leased', async () => {
    const [bucket, leases] = [unique('bucket'), new RateLeases(db())];
    expect(await admitted(leases, bucket, 100_000, 20)).toBe(20);
    expect(await admitted(leases, bucket, 25, 100)).toBe(5);
  });

  test('many buckets share a statement, each with its own limit, and an odd name fails none', async () => {
    const buckets = [...Array(100).keys()].map(() => unique('bucket'));
    buckets.push(unique('zero\0'), randomBytes(4000).toString('hex'));
    const leases = new RateLeases(db());
    const queries = jest.spyOn(db(), 'query').mockClear();
    await Promise.all(buckets.map((bucket, n) => leases.take(bucket, n + 1, 60)));
    expect(queries.mock.calls.filter(([text]) => text.includes('rate_limits'))).toHaveLength(1);
    const rest = await Promise.all(buckets.map((bucket, n) => admitted(leases, bucket, n + 1, 110)));
    expect(rest).toEqual([...buckets.keys()]);
  });

  test('instances that take and give back the same buckets in opposite orders lose nothing', async () => {
    const buckets = [...Array(200).keys()].map(() => unique('bucket'));
    await Promise.all(
      [buckets, buckets.toReversed(), buckets].map(async (order) => {
        const leases = new RateLeases(db());
        for (let round = 0; round < 10; round++) {
          await Promise.all(order.map((bucket) => admitted(leases, bucket, 1000, 2)));
          await leases.giveBack(true);
        }
      }),
    );
    const counts = await db().query('SELECT DISTINCT points FROM rate_limits WHERE key = ANY($1)', [
      buckets.map((bucket) => `keyward:${bucket}`),
    ]);
    expect(counts).toEqual([{ points: 60 }]);
  });
});
