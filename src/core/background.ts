import { Injectable } from '@nestjs/common';
import { Log } from './log.js';

interface Job {
  timer: NodeJS.Timeout;
  run: () => Promise<void>;
  running: Promise<void> | null;
  atShutdown: boolean;
}

/** Work that repeats off the request path. A job never overlaps itself, and a failure waits for its next turn. */
@Injectable()
export class Background {
  /** A long job looks at this between its steps. */
  stopping = false;
  private readonly jobs: Job[] = [];

  constructor(private readonly log: Log) {}

  /** `atShutdown` runs it one last time, for a job that writes out what it holds in memory. */
  every(intervalMs: number, name: string, work: () => Promise<void>, { atShutdown = false } = {}): void {
    const job: Job = {
      atShutdown,
      running: null,
      run: () =>
        (job.running ??= work()
          .catch((error: unknown) => this.log.failure(`${name} failed`, error))
          .finally(() => (job.running = null))),
      timer: setInterval(() => void job.run(), intervalMs).unref(),
    };
    this.jobs.push(job);
  }

  /** Called once requests have drained, since they leave work behind, and before the database closes. */
  async stop(): Promise<void> {
    this.stopping = true;
    for (const job of this.jobs) clearInterval(job.timer);
    for (const job of this.jobs) {
      await job.running;
      if (job.atShutdown) await job.run();
    }
  }
}
