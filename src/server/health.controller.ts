import { Controller, Get } from '@nestjs/common';
import { ApiTags } from '@nestjs/swagger';
import { Public } from '../core/declarations.js';
import { type Answer, Answers } from '../core/http/answers.js';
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
  alive(): Answer<Health> {
    return { data: { status: 'ok' } };
  }

  // The guard has read the change feed by now, or answered 503.
  @Get('readyz')
  @Public()
  @Answers('Say that the database answers too', Health)
  ready(): Answer<Health> {
    return { data: { status: 'ok' } };
  }
}
