/** About as many decisions as take the time of one round trip to a database nearby. */
const GROUP_SIZE = 16;

class Group {
  size = 0;
  resolve!: () => void;
  reject!: (error: unknown) => void;
  readonly done = new Promise<void>((resolve, reject) => Object.assign(this, { resolve, reject }));
}

/**
 * A `SharedRead` for a database across a network. Each caller still gets a read that begins after it asked. But if all
 * of them went on at once, the process would then stand idle for the next round trip. So the last group goes on one
 * turn later, while the next read travels.
 */
export class OverlappedRead {
  /** Their read has yet to begin. */
  private readonly waiting: Group[] = [];
  /** Their read is over. */
  private readonly ready: Group[] = [];
  private running = false;
  private scheduled = false;

  constructor(private readonly read: () => Promise<void>) {}

  next(): Promise<void> {
    let group = this.waiting.at(-1);
    if (!group || group.size === GROUP_SIZE) this.waiting.push((group = new Group()));
    group.size += 1;
    if (!this.running) this.schedule();
    return group.done;
  }

  /** For the end of this turn of the event loop, so that every request that has arrived in it can join. */
  private schedule(): void {
    if (this.scheduled) return;
    this.scheduled = true;
    setImmediate(() => {
      this.scheduled = false;
      if (!this.running && this.waiting.length > 0) void this.begin();
      for (const group of this.ready.splice(0, Math.max(1, this.ready.length - 1))) group.resolve();
      if (this.ready.length > 0) this.schedule();
    });
  }

  private async begin(): Promise<void> {
    const groups = this.waiting.splice(0);
    this.running = true;
    try {
      await this.read();
      for (const group of groups) this.ready.push(group);
    } catch (error) {
      // Those who came meanwhile fail too, rather than wait twice.
      for (const group of groups.concat(this.waiting.splice(0))) group.reject(error);
    }
    this.running = false;
    this.schedule();
  }
}
