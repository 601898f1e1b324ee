import { All, applyDecorators, Controller, Req, Res } from '@nestjs/common';
import { ApiHeader, ApiOperation, ApiParam, ApiResponse, ApiTags } from '@nestjs/swagger';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { Public } from '../../core/declarations.js';
import { IgnoresBody } from '../../core/http/request.js';
import { ForwardAuthService } from './forward-auth.service.js';
import { identityHeaders } from './identity-headers.js';
import { NGINX_ROUTE } from './nginx-statuses.js';

type GatewayRequest = FastifyRequest<{ Params: { name: string } }>;

const HEADERS = Object.keys(identityHeaders({ principal: null, orgId: null, ownOnly: false }));

const ForwardAuth = (summary: string, description: string): MethodDecorator =>
  applyDecorators(
    // The policy says who may pass, route by route.
    Public(),
    IgnoresBody(),
    ApiOperation({ summary, description }),
    ApiParam({ name: 'name', description: 'A gateway of the policy.', type: String }),
    ApiHeader({ name: 'X-Forwarded-Method', required: true, example: 'GET' }),
    ApiHeader({ name: 'X-Forwarded-Uri', required: true, example: '/runs' }),
    ApiResponse({
      status: 200,
      description: 'The request may pass. Each header is percent-encoded, or `-` for none.',
      headers: Object.fromEntries(HEADERS.map((name) => [name, { schema: { type: 'string' } }])),
    }),
  );

@ApiTags('Gateway')
@Controller()
export class ForwardAuthController {
  constructor(private readonly forwardAuth: ForwardAuthService) {}

  @All('/gateway/:name')
  @ForwardAuth(
    'Forward auth for Caddy and Traefik',
    'Judges the forwarded request by its own credential. Refuses with 401, 403 or 429.',
  )
  async ask(@Req() request: GatewayRequest, @Res() reply: FastifyReply): Promise<void> {
    const pass = await this.forwardAuth.decide(request.params.name, request);
    void reply.status(200).headers(identityHeaders(pass)).send();
  }

  @All(NGINX_ROUTE)
  @ForwardAuth(
    "Forward auth for nginx's auth_request",
    'The same, but every refusal other than 401 is a 403, with the true status in `X-Auth-Status`.',
  )
  askForNginx(@Req() request: GatewayRequest, @Res() reply: FastifyReply): Promise<void> {
    return this.ask(request, reply);
  }
}
