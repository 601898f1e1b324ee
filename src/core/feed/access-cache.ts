import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { EVERYTHING } from '../database/transaction.js';

/** In units of about 100 bytes, which is what a tag costs. About 10,000 ordinary principals. */
const CAPACITY = 400_000;
const SIZE_OF_AN_ENTRY = 10;

/** A load in progress. It must name everything whose change would alter its result. */
export class Fill {
  readonly tags = new Set<string>();
  readonly evictedMeanwhile = new Set<string>();
  /** What the value holds beyond the ordinary, roughly. */
  bytes = 0;

  dependsOn(...tags: (string | null)[]): void {
    for (const tag of tags) if (tag !== null) this.tags.add(tag);
  }

  /** It may have read a row just before a change whose eviction has already come and gone. */
  get isStale(): boolean {
    const evicted = this.evictedMeanwhile;
    return evicted.size > 0 && (evicted.has(EVERYTHING) || [...this.tags].some((tag) => evicted.has(tag)));
  }
}

interface Entry {
  value: unknown;
  tags: string[];
  bytes: number;
}

/** Everything that a decision reads. It is fresh only after `ChangeFeed.catchUp`, which the guard awaits. */
@Injectable()
export class AccessCache {
  private readonly keysByTag = new Map<string, Set<string>>();
  private readonly fills = new Set<Fill>();
  private readonly entries = new LRUCache<string, Entry>({
    maxSize: CAPACITY,
    sizeCalculation: ({ tags, bytes }, key) =>
      SIZE_OF_AN_ENTRY + tags.length + Math.floor((bytes + key.length) / 100),
    dispose: ({ tags }, key) => {
      for (const tag of tags) {
        const keys = this.keysByTag.get(tag);
        if (keys?.delete(key) && keys.size === 0) this.keysByTag.delete(tag);
      }
    },
  });

  get size(): number {
    return this.entries.size;
  }

  /** The cached value, or else the loaded one. A load that throws leaves nothing behind. */
  get<T>(key: string, load: (fill: Fill) => Promise<T>): T | Promise<T> {
    const entry = this.entries.get(key);
    return entry ? (entry.value as T) : this.fill(key, load);
  }

  evict(tags: readonly string[]): void {
    for (const tag of tags) {
      for (const fill of this.fills) fill.evictedMeanwhile.add(tag);
      if (tag === EVERYTHING) this.entries.clear();
      for (const key of this.keysByTag.get(tag) ?? []) this.entries.delete(key);
    }
  }

  // Requests never share a load: one that began earlier may have read what a later request must not see.
  private async fill<T>(key: string, load: (fill: Fill) => Promise<T>): Promise<T> {
    const fill = new Fill();
    this.fills.add(fill);
    try {
      const value = await load(fill);
      if (!fill.isStale) this.store(key, { value, tags: [...fill.tags], bytes: fill.bytes });
      return value;
    } finally {
      this.fills.delete(fill);
    }
  }

  private store(key: string, entry: Entry): void {
    this.entries.set(key, entry);
    if (!this.entries.has(key)) return;
    for (const tag of entry.tags) {
      const keys = this.keysByTag.get(tag);
      if (keys) keys.add(key);
      else this.keysByTag.set(tag, new Set([key]));
    }
  }
}
