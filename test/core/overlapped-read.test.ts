import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { OverlappedRead } from '../../src/core/feed/overlapped-read.js';

async function turns(count: number) {
  while (count-- > 0) await nextTurn();
}

test('nobody goes on before a read that began after they asked, and reads never overlap', async () => {
  const arrivals = fc.array(fc.record({ callers: fc.nat(50), pause: fc.nat(3) }), { maxLength: 12 });
  const reads = fc.array(fc.record({ takes: fc.nat(4), fails: fc.boolean() }), { minLength: 1 });
  await fc.assert(
    fc.asyncProperty(arrivals, reads, async (arrivals, reads) => {
      let [begun, open, mostOpen, lastGood, lastFailed] = [0, 0, 0, 0, 0];
      const shared = new OverlappedRead(async () => {
        const number = ++begun;
        const { takes, fails } = reads[number % reads.length];
        mostOpen = Math.max(mostOpen, ++open);
        await turns(takes);
        open--;
        if (!fails) return void (lastGood = number);
        lastFailed = number;
        throw new Error('The database is away.');
      });
      const sound: Promise<boolean>[] = [];
      for (const { callers, pause } of arrivals) {
        const before = begun;
        for (let n = 0; n < callers; n++)
          sound.push(
            shared.next().then(
              () => lastGood > before,
              () => lastFailed >= Math.max(before, 1),
            ),
          );
        await turns(pause);
      }
      expect(await Promise.all(sound)).not.toContain(false);
      expect(mostOpen).toBeLessThanOrEqual(1);
    }),
    { seed: 1, numRuns: 300 },
  );
});

test('a crowd shares one read, and the next begins before all of them have gone on', async () => {
  let goneOn = 0;
  const goneOnAtEachRead: number[] = [];
  const shared = new OverlappedRead(async () => {
    goneOnAtEachRead.push(goneOn);
    await nextTurn();
  });
  const crowd = Array.from({ length: 100 }, () => shared.next().then(() => goneOn++));
  await crowd[0];
  await Promise.all([shared.next(), ...crowd]);
  expect(goneOnAtEachRead).toHaveLength(2);
  expect(goneOnAtEachRead[1]).toBeLessThan(100);
});

test('a large crowd waits no more turns than a small one', async () => {
  async function turnsFor(callers: number) {
    const shared = new OverlappedRead(() => turns(1));
    let [count, done] = [0, false];
    void Promise.all(Array.from({ length: callers }, () => shared.next())).then(() => (done = true));
    for (; !done; count++) await nextTurn();
    return count;
  }
  expect(await turnsFor(2000)).toBe(await turnsFor(20));
});

test('those who wait behind a read that fails do not wait for another', async () => {
  let reads = 0;
  const shared = new OverlappedRead(async () => {
    await turns(3);
    if (++reads === 1) throw new Error('The database is away.');
  });
  const first = shared.next();
  await nextTurn();
  const outcomes = await Promise.allSettled([first, shared.next()]);
  expect([reads, ...outcomes.map(({ status }) => status)]).toEqual([1, 'rejected', 'rejected']);
  await expect(shared.next()).resolves.toBeUndefined();
});
