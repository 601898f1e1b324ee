import { Injectable } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { Clock, SECOND } from '../../core/clock.js';
import { invalid } from '../../core/errors/problem.js';
import type { AuditEventView } from '../audit.dto.js';
import { type Ends, LogEnds } from './log-ends.js';
import { LogReader, type Selection } from './log-reader.js';
import type { OpenAnswer } from './open-answer.js';
import { OpenAnswers } from './open-answers.js';

/** Well inside the minute after which proxies drop a silent connection. */
const HEARTBEAT = 15 * SECOND;

const messages = (events: AuditEventView[]): string =>
  events.map((event) => `id: ${event.seq}\ndata: ${JSON.stringify(event)}\n\n`).join('');

/** An id without data fires no event, yet gives a reader that has had none a place to resume from. */
const heartbeat = (seq: number): string => `: heartbeat\nid: ${seq}\n\n`;

const gap = (from: number, to: number): string =>
  `event: gap\nid: ${to}\ndata: ${JSON.stringify({ from_seq: from, to_seq: to })}\n\n`;

export interface Start {
  after: number;
  /** Where the request said so. */
  field: string;
}

/** A stream is only a position in the stored log. Nothing is queued for it, so nothing is lost or piles up. */
@Injectable()
export class AuditStream {
  constructor(
    private readonly answers: OpenAnswers,
    private readonly ends: LogEnds,
    private readonly reader: LogReader,
    private readonly clock: Clock,
  ) {}

  async serve(reply: FastifyReply, selection: Selection, start?: Start): Promise<void> {
    const ends = await this.ends.now(selection.orgId);
    if (start && start.after > ends.seq)
      throw invalid(start.field, `is past this log's last event, which is ${ends.seq}`);
    const headers = { 'content-type': 'text/event-stream; charset=utf-8' };
    const answer = this.answers.open(reply, headers, { endless: true });
    if (answer) await this.follow(answer, selection, start?.after ?? ends.seq, ends);
  }

  private async follow(
    answer: OpenAnswer,
    selection: Selection,
    position: number,
    ends: Ends,
  ): Promise<void> {
    let nextHeartbeat = 0;
    while (answer.isOpen) {
      if (this.clock.hasPassed(nextHeartbeat)) {
        nextHeartbeat = this.clock.now() + HEARTBEAT;
        await answer.send(heartbeat(position));
      } else if (position < ends.prunedSeq) {
        await answer.send(gap(position + 1, ends.prunedSeq));
        position = ends.prunedSeq;
      } else if (position < ends.seq) {
        const { text, reached } = await this.reader.next(selection, position, ends.seq, messages);
        // A reader that is far behind can be overtaken by retention, and must be told.
        if (reached < ends.seq) ends = await this.ends.now(selection.orgId);
        if (position < ends.prunedSeq) continue;
        if (text) await answer.send(text);
        position = reached;
      } else {
        ends = await this.ends.atNextPoll(selection.orgId);
      }
    }
  }
}
