import type { IncomingHttpHeaders } from 'node:http';
import { Injectable } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { Problem } from '../../core/errors/problem.js';
import { originOf } from '../../core/http/request.js';
import { identityHeaders } from '../../gateway/forward-auth/identity-headers.js';
import { isListening, type Message, NO_MESSAGE, readMessage } from '../messages/message.js';
import { PARAM_PREFIX } from '../messages/mirrored-headers.js';
import { BadMessage, INVALID_REQUEST, rpcError, rpcProblem, toolError } from '../messages/rpc.js';
import type { Use } from '../messages/uses.js';
import { challenge } from '../servers/challenge.js';
import { CallLog } from './call-log.js';
import { Callers, type McpRequest, type Visitor } from './callers.js';
import { Exchanges } from './exchanges.js';
import { type Denied, Rulings } from './rulings.js';
import { Seals } from './seals.js';
import { ToolApprovals } from './tool-approvals.js';
import { Upstreams } from './upstreams.js';

/** No other header of the caller's reaches the upstream, so no credential and no forged identity can. */
const SENT_ON = new Set(['accept', 'mcp-protocol-version', 'traceparent', 'tracestate']);
/** These have been compared with the body, so only a `POST` keeps them. */
const MIRRORED = new Set(['mcp-method', 'mcp-name']);

const JSON_TYPE = /^application\/json\s*(;|$)/i;
const NOUNS = { tools: 'tool', resources: 'resource', prompts: 'prompt', methods: 'method' } as const;

const answer = (reply: FastifyReply, status: number, json: string): void =>
  void reply.status(status).type('application/json').send(json);

/** The way of a request: who sends it, what it says, whether the rules allow that, and then on to the upstream. */
@Injectable()
export class ProxyService {
  constructor(
    private readonly callers: Callers,
    private readonly rulings: Rulings,
    private readonly approvals: ToolApprovals,
    private readonly exchanges: Exchanges,
    private readonly upstreams: Upstreams,
    private readonly seals: Seals,
    private readonly log: CallLog,
  ) {}

  async serve(request: McpRequest, reply: FastifyReply): Promise<void> {
    const visitor = await this.callers.admit(request, true);
    let message = NO_MESSAGE;
    try {
      if (request.method === 'POST') message = this.read(request);
      const headers = this.headersFor(visitor, request, message);
      let ownOnly = false;
      for (const use of message.uses) {
        const ruling = await this.rulings.on(visitor, use);
        if (!ruling.allowed) return await this.refuse(reply, visitor, message, use, ruling);
        if (ruling.rules.some(({ approval }) => approval)) {
          if (message.id === undefined)
            throw new BadMessage(INVALID_REQUEST, 'This call needs an approval, and so an id.');
          const objection = await this.approvals.objection(request, visitor, use, ruling.rules);
          if (objection) {
            this.log.refused(originOf(request), visitor, message, use, objection.code);
            return answer(reply, 200, toolError(message, objection.message));
          }
        }
        ownOnly ||= ruling.ownOnly;
      }
      await this.sendOn(reply, visitor, message, headers, ownOnly);
    } catch (error) {
      if (!(error instanceof BadMessage)) throw error;
      answer(reply, 400, rpcError(error.id ?? message.id, error.code, error.message));
    }
  }

  private read({ body, headers }: McpRequest): Message {
    if (!JSON_TYPE.test(headers['content-type'] ?? '')) throw new Problem('unsupported_media_type');
    return readMessage(Buffer.isBuffer(body) ? body : Buffer.alloc(0), headers);
  }

  /** Throws 404 for somebody else's session, on which a client starts one of its own. */
  private headersFor(visitor: Visitor, request: McpRequest, { isModern }: Message): Record<string, string> {
    const isPost = request.method === 'POST';
    const sent: Record<string, string> = { 'x-request-id': request.id };
    if (isPost) sent['content-type'] = 'application/json';
    const given: IncomingHttpHeaders = request.headers;
    for (const name in given) {
      const value = String(given[name]);
      // Before 2026-07-28 no server compares `Mcp-Param` with the argument that its schema names.
      if (
        SENT_ON.has(name) ||
        (isPost && MIRRORED.has(name)) ||
        (isModern && name.startsWith(PARAM_PREFIX))
      ) {
        sent[name] = value;
      } else if (name === 'mcp-session-id' || name === 'last-event-id') {
        const kind = name === 'last-event-id' ? 'event' : 'session';
        const id = this.seals.open(visitor, kind, value);
        if (id === null) throw new Problem('not_found', `You have no such ${kind}. Start a new session.`);
        sent[name] = id;
      }
    }
    return sent;
  }

  private async sendOn(
    reply: FastifyReply,
    visitor: Visitor,
    message: Message,
    headers: Record<string, string>,
    ownOnly: boolean,
  ): Promise<void> {
    const { server, principal, orgId } = visitor;
    const { method, body } = reply.request;
    Object.assign(headers, identityHeaders({ principal, orgId, ownOnly }));
    this.upstreams.authorize(server, headers);
    const agent = await this.upstreams.agent(isListening(method, message) ? 'listeners' : 'calls');
    const exchange = this.exchanges.open(reply, visitor, message, ownOnly);
    if (!exchange) return;
    const { origin, path } = server.upstream;
    // The very bytes that were decided on.
    agent.dispatch(
      { origin, path, method, headers, body: method === 'POST' ? (body as Buffer) : null },
      exchange,
    );
  }

  private async refuse(
    reply: FastifyReply,
    visitor: Visitor,
    message: Message,
    use: Use,
    { why, question }: Denied,
  ): Promise<void> {
    const scopes = await this.scopesWanted(visitor, use);
    const what = `${visitor.principal.name} may not use the ${NOUNS[use.section]} ${use.name.slice(0, 200)}.`;
    const advice = scopes
      ? 'Authorize again, with the scope in WWW-Authenticate.'
      : 'Trying again will not help. Tell the user, who can ask an admin for access.';
    const problem = new Problem(scopes ? 'insufficient_scope' : 'forbidden', `${what} ${why} ${advice}`);
    this.log.refused(originOf(reply.request), visitor, message, use, problem.code, question);
    if (scopes) reply.headers(challenge(visitor.server, 'insufficient_scope', scopes));
    // A client takes any other status for a fault of the connection, which its model never sees.
    const status = scopes || message.id === undefined ? 403 : 200;
    const isToolResult = status === 200 && use.section === 'tools';
    answer(
      reply,
      status,
      isToolResult ? toolError(message, problem.message) : rpcProblem(message.id, problem, reply.request.id),
    );
  }

  /** Where only an OAuth token's scope is short: the old with the new, or the client would lose one for the other. */
  private async scopesWanted(visitor: Visitor, use: Use): Promise<string[] | null> {
    const { principal } = visitor;
    const { limits, credential } = principal;
    if (credential.kind !== 'access_token' || !credential.scopes) return null;
    const widened = { ...principal, limits: { ...limits, permissions: null } };
    const ruling = await this.rulings.on({ ...visitor, principal: widened }, use);
    // No scope makes a token pass a rule that asks for a role.
    if (!ruling.allowed || ruling.rules.some(({ role }) => role)) return null;
    return [
      ...new Set([...credential.scopes, ...ruling.rules.flatMap(({ permission }) => permission ?? [])]),
    ];
  }
}
