import { Injectable } from '@nestjs/common';
import { In } from 'typeorm';
import { Background } from '../../core/background.js';
import { Database } from '../../core/database/database.js';
import { AuditChainEnds } from '../../core/database/entities/index.js';
import { AuditChain, chainOf } from '../audit-chain.js';
import { WATCH_INTERVAL } from './open-answers.js';

export type Ends = Pick<AuditChainEnds, 'seq' | 'prunedSeq'>;

const EMPTY: Ends = { seq: 0, prunedSeq: 0 };

/** Where each log begins and ends. Polling sees what any instance wrote, and one query serves every stream. */
@Injectable()
export class LogEnds {
  private waiting: { chain: string; resolve: (ends: Promise<Ends>) => void }[] = [];

  constructor(
    private readonly database: Database,
    private readonly chain: AuditChain,
    background: Background,
  ) {
    background.every(WATCH_INTERVAL, 'Looking for new audit events', () => this.poll());
  }

  now(orgId: string | null): Promise<Ends> {
    return this.chain.ends(this.database.read, chainOf(orgId));
  }

  atNextPoll(orgId: string | null): Promise<Ends> {
    return new Promise((resolve) => this.waiting.push({ chain: chainOf(orgId), resolve }));
  }

  private async poll(): Promise<void> {
    const waiting = this.waiting.splice(0);
    if (waiting.length === 0) return;
    const chains = [...new Set(waiting.map(({ chain }) => chain))];
    const reading = this.database.read.findBy(AuditChainEnds, { chain: In(chains) });
    for (const { chain, resolve } of waiting) {
      resolve(reading.then((rows) => rows.find((row) => row.chain === chain) ?? EMPTY));
    }
    await reading;
  }
}
