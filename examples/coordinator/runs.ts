import { randomUUID } from 'node:crypto';
import { Injectable, NotFoundException } from '@nestjs/common';
import { filter, firstValueFrom, Subject, timeout } from 'rxjs';

export const BLUEPRINTS = [
  { name: 'triage', description: 'Label and route a new ticket' },
  { name: 'review', description: 'Review a pull request' },
  { name: 'deploy', description: 'Roll a release out' },
];

export interface Run {
  id: string;
  blueprint: string;
  prompt: string;
  /** The principal that started it. */
  owner_id: string;
  status: 'queued' | 'running' | 'succeeded' | 'failed';
  runner_id: string | null;
}

const MOST_KEPT = 10_000;

/** The runs, in memory. It knows nothing of access. */
@Injectable()
export class Runs {
  readonly changes = new Subject<Run>();
  private readonly runs = new Map<string, Run>();

  create(fields: Pick<Run, 'blueprint' | 'prompt' | 'owner_id'>): Run {
    const [oldest] = this.runs.keys();
    if (oldest && this.runs.size >= MOST_KEPT) this.runs.delete(oldest);
    return this.save({ id: randomUUID(), ...fields, status: 'queued', runner_id: null });
  }

  get(id: string): Run {
    const run = this.runs.get(id);
    if (!run) throw new NotFoundException('No run has that id.');
    return run;
  }

  save(run: Run): Run {
    this.runs.set(run.id, run);
    this.changes.next(run);
    return run;
  }

  /** Resolves when a run is queued, or the time is up. */
  async waitForWork(ms: number): Promise<void> {
    if (this.nextQueued()) return;
    const queued = this.changes.pipe(filter(({ status }) => status === 'queued'));
    await firstValueFrom(queued.pipe(timeout({ first: ms, with: () => [null] })));
  }

  claim(runnerId: string): Run | null {
    const run = this.nextQueued();
    return run ? this.save({ ...run, status: 'running', runner_id: runnerId }) : null;
  }

  private nextQueued(): Run | undefined {
    return [...this.runs.values()].find(({ status }) => status === 'queued');
  }
}
