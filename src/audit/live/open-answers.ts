import type { OutgoingHttpHeaders } from 'node:http';
import { Injectable, type OnModuleDestroy } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { Background } from '../../core/background.js';
import { Clock, SECOND } from '../../core/clock.js';
import { Problem } from '../../core/errors/problem.js';
import { OpenAnswer } from './open-answer.js';

export const WATCH_INTERVAL = SECOND / 4;

/** On one instance. The lower bounds keep one caller, or one tenant, from taking every place. */
export const MOST_OPEN = { caller: 64, log: 128, all: 512 };
const RETRY = { retryAfterMs: 5 * SECOND };

interface Holder {
  callerId: string;
  orgId: string | null;
}

/** Every stream and export in progress: bounds them, watches their access, and ends them at shutdown. */
@Injectable()
export class OpenAnswers implements OnModuleDestroy {
  private readonly answers = new Map<OpenAnswer, Holder>();
  private stopping = false;

  constructor(
    private readonly clock: Clock,
    background: Background,
  ) {
    background.every(WATCH_INTERVAL, 'Watching open answers', () => Promise.resolve(this.watch()));
  }

  /** Takes the answer over from Fastify, and sends its headers. `null` for `HEAD`, which ends there. */
  open(reply: FastifyReply, headers: OutgoingHttpHeaders, { endless = false } = {}): OpenAnswer | null {
    const { principal, place, reauthorize, method } = reply.request;
    if (!principal || !place || !reauthorize) throw new Error('This route is not declared as a stream.');
    const holder = { callerId: principal.id, orgId: place.orgId };
    this.assertRoom(holder);
    reply.hijack().raw.writeHead(200, {
      ...(reply.getHeaders() as OutgoingHttpHeaders),
      ...headers,
      // Kept alive, the connection could outlast the server's one sweep of idle ones, and hold up shutdown.
      connection: 'close',
      'x-accel-buffering': 'no',
    });
    if (method === 'HEAD') {
      reply.raw.end();
      return null;
    }
    reply.raw.flushHeaders();
    const answer = new OpenAnswer(reply.raw, reauthorize, this.clock, endless);
    this.answers.set(answer, holder);
    return answer;
  }

  /** The earliest hook of a shutdown, before the server waits for its connections. */
  onModuleDestroy(): void {
    this.stopping = true;
    for (const answer of this.answers.keys()) answer.interrupt();
  }

  private watch(): void {
    for (const answer of this.answers.keys()) {
      if (answer.isOpen) void answer.watch();
      else this.answers.delete(answer);
    }
  }

  private assertRoom({ callerId, orgId }: Holder): void {
    const holders = [...this.answers].filter(([answer]) => answer.isOpen).map(([, holder]) => holder);
    if (this.stopping || holders.length >= MOST_OPEN.all) {
      throw new Problem('unavailable', 'This instance takes no more streams or exports for now.', RETRY);
    }
    if (
      holders.filter((holder) => holder.callerId === callerId).length >= MOST_OPEN.caller ||
      holders.filter((holder) => holder.orgId === orgId).length >= MOST_OPEN.log
    ) {
      throw new Problem('rate_limited', 'Too many streams and exports are open. Close one first.', RETRY);
    }
  }
}
