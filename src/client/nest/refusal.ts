import { type ServerResponse, STATUS_CODES } from 'node:http';
import { type ArgumentsHost, Catch, type ExceptionFilter, HttpException } from '@nestjs/common';

/** What Express's and Fastify's responses have in common. */
export interface Reply {
  raw?: ServerResponse;
  header(name: string, value: string): Reply;
  status(code: number): Reply;
  send(body: string): unknown;
}

export const rawOf = (reply: Reply): ServerResponse => reply.raw ?? (reply as unknown as ServerResponse);

/** Why the guard, or `Access`, turned a request away. Its response is RFC 9457 problem details. */
export class KeywardRefusal extends HttpException {
  constructor(
    status: number,
    readonly code: string,
    detail: string,
  ) {
    super({ type: 'about:blank', title: STATUS_CODES[status], status, code, detail }, status);
    this.message = detail;
  }
}

/** Nest knows an `HttpException` by `instanceof`, so it would answer 500 to one from another copy of itself. */
@Catch(KeywardRefusal)
export class RefusalFilter implements ExceptionFilter {
  catch(refusal: KeywardRefusal, host: ArgumentsHost): void {
    const reply = host.switchToHttp().getResponse<Reply>();
    if (rawOf(reply).headersSent) return void rawOf(reply).destroy();
    reply
      .status(refusal.getStatus())
      .header('content-type', 'application/problem+json')
      .send(JSON.stringify(refusal.getResponse()));
  }
}
