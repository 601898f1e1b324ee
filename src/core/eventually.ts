/** What the cache gives: a value when it is warm, and a promise when it has to load. */
export type Eventually<T> = T | Promise<T>;

/**
 * Goes on at once where it can, since on the busiest routes a dozen `await`s cost as much as the decision. So `next`
 * may throw to the caller, and not into a promise: use `await` and `try` on the result, never `.catch`.
 */
export const andThen = <T, R>(value: Eventually<T>, next: (value: T) => Eventually<R>): Eventually<R> =>
  value instanceof Promise ? value.then(next) : next(value);
