import { Controller, Get, Res } from '@nestjs/common';
import { ApiTags } from '@nestjs/swagger';
import type { FastifyReply } from 'fastify';
import { Public } from '../core/declarations.js';
import { Answers, sendAnswer } from '../core/http/answers.js';
import { Field, oneOf } from '../core/http/fields.js';

class Health {
  @Field(oneOf(['ok'])) status!: 'ok';
}

@ApiTags('Health')
@Controller()
export class HealthController {
  @Get('healthz')
  @Public({ offline: true })
  @Answers('Say that the process is alive', Health)
  alive(@Res() reply: FastifyReply): void {
    sendAnswer(reply, { status: 'ok' });
  }

  // The guard has read the change feed by now, or answered 503.
  @Get('readyz')
  @Public()
  @Answers('Say that the database answers too', Health)
  ready(@Res() reply: FastifyReply): void {
    sendAnswer(reply, { status: 'ok' });
  }
}
