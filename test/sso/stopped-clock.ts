import { afterEach, jest } from '@jest/globals';
import { Clock } from '../../src/core/clock.js';
import type { Keyward } from '../support/keyward.js';

afterEach(() => void jest.restoreAllMocks());

/** For the rest of a test, time passes only when told to, so that a pause of seconds holds on a slow machine too. */
export function stoppedClock(keyward: Keyward) {
  const clock = keyward.app.get(Clock);
  let now = clock.now();
  jest.spyOn(clock, 'now').mockImplementation(() => now);
  return { advance: (ms: number) => void (now += ms) };
}
