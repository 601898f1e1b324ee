import type { ServerResponse } from 'node:http';
import { type Clock, MINUTE } from '../../core/clock.js';

/** A reader that takes nothing for this long gives up its place. */
const LONGEST_STALL = MINUTE;

/** An answer that is written piece by piece, for as long as its reader keeps up and may still read it. */
export class OpenAnswer {
  isOpen = true;
  private stall: { until: number; resume: () => void } | null = null;
  private checking = false;

  constructor(
    private readonly response: ServerResponse,
    private readonly reauthorize: () => Promise<void>,
    private readonly clock: Clock,
    /** It has no natural end, so ending it early does not pass a part off as the whole. */
    private readonly endless: boolean,
  ) {
    response.once('close', () => this.cut());
  }

  /**
   * Resolves when the reader is ready for more, so a stalled one holds a single piece. Access is checked after the
   * piece was read, so nothing that happened after a revocation is ever sent.
   */
  async send(piece: string): Promise<void> {
    await this.confirmAccess();
    if (!this.isOpen || this.response.write(piece)) return;
    await new Promise<void>((resume) => {
      this.stall = { until: this.clock.now() + LONGEST_STALL, resume };
      this.response.once('drain', resume);
    });
    this.stall = null;
  }

  /** Called several times a second, whether the answer is idle, busy or stalled. */
  async watch(): Promise<void> {
    if (this.response.req.socket.destroyed || this.clock.hasPassed(this.stall?.until ?? null)) this.cut();
    if (this.checking || !this.isOpen) return;
    this.checking = true;
    await this.confirmAccess();
    this.checking = false;
  }

  /** Everything has been sent. It stays open, and watched, until the reader has taken the last of it. */
  finish(): void {
    if (!this.isOpen) return;
    this.stall = { until: this.clock.now() + LONGEST_STALL, resume: () => undefined };
    this.response.end();
  }

  /** Ends it now. A polite end would wait behind whatever the reader has not taken. */
  interrupt(): void {
    if (!this.isOpen) return;
    if (this.endless) this.response.end();
    this.cut();
  }

  private cut(): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    this.stall?.resume();
    if (!this.response.writableFinished) this.response.destroy();
  }

  /** An outage ends it too: access that cannot be confirmed is not given. */
  private confirmAccess(): Promise<void> {
    return this.reauthorize().catch(() => this.interrupt());
  }
}
