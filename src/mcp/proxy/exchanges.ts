import { setImmediate as nextTurn } from 'node:timers/promises';
import { Injectable, type OnModuleDestroy } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { WATCH_INTERVAL } from '../../audit/live/open-answers.js';
import type { Origin } from '../../core/audit-entry.js';
import { Clock } from '../../core/clock.js';
import { Problem } from '../../core/errors/problem.js';
import { ChangeFeed } from '../../core/feed/change-feed.js';
import type { Message } from '../messages/message.js';
import { CallLog } from './call-log.js';
import { Callers, type McpRequest, type Visitor } from './callers.js';
import { Exchange, type Surroundings } from './exchange.js';
import { Room } from './room.js';
import { Rulings } from './rulings.js';
import { Screening } from './screening.js';
import { Seals } from './seals.js';

const CHECKED_AT_ONCE = 200;

const asProblem = (error: unknown): Problem =>
  error instanceof Problem ? error : new Problem('unavailable');

interface Open {
  exchange: Exchange;
  origin: Origin;
  ownOnly: boolean;
  /** Its place in the list. */
  index: number;
}

/** Every request that is with an upstream: bounds them, watches their access, and records how they end. */
@Injectable()
export class Exchanges implements OnModuleDestroy {
  /** Not a `Map` or `Set`: their discarded tables would carry every request into V8's old generation. */
  private readonly all: Open[] = [];
  private readonly room = new Room();
  private readonly around: Surroundings;
  private timer: NodeJS.Timeout | null = null;
  private checking: Promise<void> | null = null;
  private isLate = false;
  private stopping = false;

  constructor(
    private readonly clock: Clock,
    private readonly feed: ChangeFeed,
    private readonly callers: Callers,
    private readonly rulings: Rulings,
    private readonly log: CallLog,
    screening: Screening,
    seals: Seals,
  ) {
    this.around = { clock, screening, seals };
  }

  /** Takes the answer over from Fastify. `null` if the client has already gone. */
  open(reply: FastifyReply, visitor: Visitor, message: Message, ownOnly: boolean): Exchange | null {
    const { body, principal, id, raw } = reply.request;
    if (raw.socket.destroyed) return null;
    if (message.uses.length > 0) this.log.assertRoom();
    const share = this.room.take(visitor, Buffer.isBuffer(body) ? body.length : 0);
    const exchange = new Exchange(reply, visitor, message, share, this.around);
    const open = {
      exchange,
      origin: { principal, ip: reply.request.ip, requestId: id },
      ownOnly,
      index: this.all.length,
    };
    this.all.push(open);
    reply.raw.on('close', () => this.closed(open));
    this.timer ??= setInterval(() => this.watch(), WATCH_INTERVAL).unref();
    return exchange;
  }

  /** The earliest hook of a shutdown. Calls may finish, but a stream that listens never would. */
  onModuleDestroy(): void {
    this.stopping = true;
    this.watch();
  }

  private closed(open: Open): void {
    const { exchange, origin, index } = open;
    if (this.all[index] !== open) return;
    const last = this.all.pop();
    if (last && last !== open) this.all[(last.index = index)] = last;
    exchange.stop('cancelled');
    const { visitor, message, ending, share } = exchange;
    share.release();
    this.log.ended(origin, visitor, message, ending ?? 'cancelled');
  }

  private watch(): void {
    if (this.all.length === 0) {
      clearInterval(this.timer ?? undefined);
      this.timer = null;
      return;
    }
    const now = this.clock.now();
    for (const open of [...this.all]) {
      const { exchange } = open;
      // Node tells a pipelined request that is waiting its turn nothing of a closed connection.
      if (exchange.reply.request.raw.socket.destroyed) this.closed(open);
      else if (this.stopping && exchange.listens)
        exchange.fail(new Problem('unavailable', 'This instance is stopping.'));
      else exchange.keepTime(now);
    }
    if (!this.checking) return void (this.checking = this.check().finally(() => (this.checking = null)));
    // A silent database takes seconds to count as away, and another instance may have ended their access meanwhile.
    this.isLate = true;
    for (const { exchange } of this.all) exchange.holdBack(this.checking);
  }

  private async check(): Promise<void> {
    this.isLate = false;
    await this.confirmAll();
    // What was held back must not be let go by an answer that is older than it.
    if (this.isLate) await this.confirmAll();
  }

  /** An outage ends them too: access that cannot be confirmed is not given. */
  private async confirmAll(): Promise<void> {
    const outage = await this.feed.catchUp().then(() => null, asProblem);
    const open = [...this.all];
    for (let start = 0; start < open.length; start += CHECKED_AT_ONCE) {
      const checks = open
        .slice(start, start + CHECKED_AT_ONCE)
        .map(({ exchange, ownOnly }) =>
          (outage ? Promise.reject(outage) : this.confirm(exchange, ownOnly)).catch((error: unknown) =>
            exchange.fail(asProblem(error)),
          ),
        );
      await Promise.all(checks);
      await nextTurn();
    }
  }

  private async confirm(exchange: Exchange, ownOnly: boolean): Promise<void> {
    const visitor = await this.callers.admit(exchange.reply.request as McpRequest, false);
    const { server, orgId } = exchange.visitor;
    if (visitor.orgId !== orgId || visitor.server.entry.upstream !== server.entry.upstream)
      throw new Problem('unavailable', 'The policy has moved this server. Try again.');
    for (const use of exchange.message.uses) {
      const ruling = await this.rulings.on(visitor, use);
      if (!ruling.allowed || (ruling.ownOnly && !ownOnly))
        throw new Problem('forbidden', 'Access to this ended while it was under way.');
    }
    exchange.visitor = visitor;
  }
}
