import type { IncomingHttpHeaders, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import type { EventSourceMessage } from 'eventsource-parser';
import type { FastifyReply } from 'fastify';
import type { Dispatcher } from 'undici';
import { type Clock, MINUTE, SECOND } from '../../core/clock.js';
import { Problem } from '../../core/errors/problem.js';
import { EventReader, isEventStream, writeEvent } from '../messages/events.js';
import { isListening, type Message } from '../messages/message.js';
import { isJson, parsed, rpcError, rpcProblem } from '../messages/rpc.js';
import type { Ending } from './call-log.js';
import type { Visitor } from './callers.js';
import { MB, type Share } from './room.js';
import { needsScreening, type Screening } from './screening.js';
import type { Seals } from './seals.js';
import { unreachable, upstreamFailed, upstreamTimeout } from './upstreams.js';

export const LARGEST_MESSAGE = 16 * MB;
/** Well inside the minute after which proxies drop a silent connection. */
const HEARTBEAT = 15 * SECOND;
/** A reader that takes nothing for this long gives up its place. */
const LONGEST_STALL = MINUTE;

export interface Surroundings {
  clock: Clock;
  screening: Screening;
  seals: Seals;
}

/** One request on its way to the upstream, and the answer on its way back. Each message is sent on once it is whole. */
export class Exchange implements Dispatcher.DispatchHandler {
  ending: Ending | null = null;
  readonly listens: boolean;
  private readonly response: ServerResponse;
  private readonly headers: OutgoingHttpHeaders;
  private status = 0;
  private upstream: Dispatcher.DispatchController | null = null;
  private events: EventReader | null = null;
  private chunks: Buffer[] = [];
  /** Bytes of the message that is being read, and of all that the client has yet to take. */
  private partial = 0;
  private held = 0;
  private isOver = false;
  private lastHeard: number;
  private lastSent: number;
  /** While a message is being screened or held back, those after it wait. */
  private screening: Promise<void> | null = null;

  constructor(
    readonly reply: FastifyReply,
    /** Kept up to date while it is open. */
    public visitor: Visitor,
    readonly message: Message,
    readonly share: Share,
    private readonly around: Surroundings,
  ) {
    this.listens = isListening(reply.request.method, message);
    this.lastHeard = this.lastSent = around.clock.now();
    this.headers = reply.getHeaders() as OutgoingHttpHeaders;
    this.response = reply.hijack().raw;
  }

  onRequestStart(controller: Dispatcher.DispatchController): void {
    if (this.isOver) controller.abort(new Error('The client has gone.'));
    else this.upstream = controller;
  }

  onResponseStart(_: unknown, status: number, headers: IncomingHttpHeaders): void {
    if (status < 200) return;
    const { visitor } = this;
    // Sent on, a 401 would make the client sign in again and again.
    if (status === 401) return this.fail(upstreamFailed(visitor.server, 'asks for a credential of its own'));
    if (status >= 300 && status < 400)
      return this.fail(upstreamFailed(visitor.server, 'answered with a redirect'));
    this.status = status;
    this.lastHeard = this.around.clock.now();
    const { 'mcp-session-id': session, 'retry-after': retry, allow } = headers;
    if (typeof session === 'string')
      this.headers['mcp-session-id'] = this.around.seals.seal(visitor, 'session', session);
    if (retry) this.headers['retry-after'] = retry;
    if (allow) this.headers.allow = allow;
    if (isEventStream(headers)) this.beginStream();
  }

  onResponseData(_: unknown, chunk: Buffer): void {
    if (this.isOver) return;
    this.lastHeard = this.around.clock.now();
    this.partial += chunk.length;
    this.held += chunk.length;
    if (!this.share.hold(chunk.length))
      this.fail(new Problem('unavailable', 'Too many large answers are under way.'));
    else if (this.partial > LARGEST_MESSAGE)
      this.fail(upstreamFailed(this.visitor.server, 'sent a message of over 16 MB'));
    else if (this.events) this.events.feed(chunk);
    else this.chunks.push(chunk);
  }

  onResponseEnd(): void {
    this.upstream = null;
    // Once all upstreams have been read. Answers that go out back to back wake their reader once, and not each.
    setImmediate(() => this.inTurn(() => (this.events ? this.end() : this.sendWhole())));
  }

  onResponseError(_: unknown, error: Error): void {
    this.upstream = null;
    this.inTurn(() => this.fail(unreachable(this.visitor.server, error)));
  }

  /** Called several times a second. */
  keepTime(now: number): void {
    const { response, visitor, events } = this;
    if (this.isOver || response.writableNeedDrain) {
      this.lastHeard = now;
      if (now - this.lastSent > LONGEST_STALL) response.destroy();
    } else if (!(this.listens && events) && now - this.lastHeard > visitor.server.timeoutMs) {
      this.fail(upstreamTimeout(visitor.server));
    } else if (events && now - this.lastSent > HEARTBEAT) this.write(':\n\n');
  }

  /** Passes nothing more on until then. */
  holdBack(until: Promise<void>): void {
    this.inTurn(() => until);
  }

  /** Ends it now, and tells the client why if its request is still unanswered. */
  fail(problem: Problem): void {
    if (this.isOver) return;
    const { response, message } = this;
    const unanswered = this.ending === null && message.id !== undefined;
    const text = rpcProblem(message.id, problem, this.reply.request.id);
    this.stop(problem.code);
    Object.assign(this.headers, problem.headers);
    if (!response.headersSent) this.sendJson(problem.status, text);
    // A polite end would wait behind whatever the reader has not taken.
    else if (response.writableNeedDrain) response.destroy();
    else response.end(unanswered ? writeEvent({ data: text }) : undefined);
  }

  /** Lets go of the upstream. An earlier ending stands. */
  stop(ending: Ending): void {
    this.ending ??= ending;
    this.isOver = true;
    this.chunks = [];
    const { upstream } = this;
    this.upstream = null;
    // The upstream takes a closed stream to mean that the call is cancelled.
    upstream?.abort(new Error('The exchange is over.'));
  }

  private inTurn(step: () => void | Promise<void>): void {
    const unlessOver = (): void | Promise<void> => (this.isOver ? undefined : step());
    const running = this.screening ? this.screening.then(unlessOver) : unlessOver();
    if (!running) return;
    const turn: Promise<void> = running
      .catch((error: unknown) => this.fail(error instanceof Problem ? error : new Problem('unavailable')))
      .then(() => void (this.screening === turn && (this.screening = null)));
    this.screening = turn;
  }

  /** Notes how the request ended, and gives `send` the message as the caller may see it. */
  private pass(message: unknown, original: string, send: (content: string) => void): void | Promise<void> {
    if (isJson(message) && message.method === undefined) {
      const { result } = message;
      this.ending ??= !isJson(result) ? 'error' : result.isError === true ? 'tool_error' : 'ok';
    }
    if (!needsScreening(message)) return send(original);
    return this.around.screening.screen(this.visitor, message).then((screened) => {
      if (!this.isOver) send(screened === undefined ? '' : JSON.stringify(screened));
    });
  }

  private sendWhole(): void | Promise<void> {
    const { status, chunks, visitor } = this;
    const body = ((chunks.length === 1 && chunks[0]) || Buffer.concat(chunks)).toString();
    const send = (content: string): void => {
      this.stop(status < 300 ? 'unanswered' : 'error');
      this.sendJson(status, content);
    };
    const message = parsed(body);
    if (message !== undefined) return this.pass(message, body, send);
    if (status >= 400)
      return send(
        rpcError(
          this.message.id,
          status,
          `The MCP server ${visitor.server.name} answered with status ${status}.`,
        ),
      );
    // Some servers write a word in the body of a 202.
    if (status === 202 || this.message.id === undefined) return send('');
    this.fail(upstreamFailed(visitor.server, 'did not answer in JSON'));
  }

  private sendJson(status: number, content: string): void {
    const { headers } = this;
    if (content.length > 0) headers['content-type'] = 'application/json';
    if (status !== 204) headers['content-length'] = Buffer.byteLength(content);
    this.lastSent = this.around.clock.now();
    this.response.writeHead(status, headers).end(content);
  }

  private beginStream(): void {
    const { response, headers } = this;
    this.events = new EventReader(
      (event) => this.whole(() => this.sendEvent(event)),
      (text) => this.whole(() => this.write(text)),
    );
    headers['content-type'] = 'text/event-stream';
    headers['x-accel-buffering'] = 'no';
    response.writeHead(this.status, headers).on('drain', () => {
      this.giveBack();
      this.upstream?.resume();
    });
    // Not at once: what came with the upstream's headers then goes out in the same packet as these.
    process.nextTick(() => this.isOver || response.flushHeaders());
  }

  private whole(send: () => void | Promise<void>): void {
    this.partial = 0;
    this.inTurn(send);
  }

  private sendEvent({ event, id, data }: EventSourceMessage): void | Promise<void> {
    const sealed = id && this.around.seals.seal(this.visitor, 'event', id);
    const send = (content: string): void => this.write(writeEvent({ event, id: sealed, data: content }));
    const message = parsed(data);
    if (message !== undefined) return this.pass(message, data, send);
    // A more lenient client could read a list in it.
    if (/^\s*[[{]/.test(data))
      return this.fail(upstreamFailed(this.visitor.server, 'did not answer in JSON'));
    send(data);
  }

  private write(text: string): void {
    this.lastSent = this.around.clock.now();
    if (this.response.write(text)) this.giveBack();
    else this.upstream?.pause();
  }

  private giveBack(): void {
    if (this.isOver) return;
    this.share.hold(this.partial - this.held);
    this.held = this.partial;
  }

  private end(): void {
    this.stop('unanswered');
    this.response.end();
  }
}
