import {
  BadRequestException,
  Body,
  Controller,
  Get,
  Inject,
  type MessageEvent,
  Param,
  Post,
  Sse,
} from '@nestjs/common';
import {
  type Access,
  CurrentAccess,
  CurrentPrincipal,
  type Principal,
  RequirePermission,
} from 'keyward/nest';
import { filter, map, type Observable } from 'rxjs';
import { BLUEPRINTS, type Run, Runs } from './runs.js';

@Controller()
export class RunsController {
  constructor(@Inject(Runs) private readonly runs: Runs) {}

  @Get('blueprints')
  @RequirePermission('blueprints:read', { anyResource: true })
  blueprints(@CurrentAccess() access: Access): Promise<typeof BLUEPRINTS> {
    return access.filter(BLUEPRINTS, ({ name }) => ({ resource: `blueprint/${name}` }));
  }

  @Post('runs')
  @RequirePermission('runs:create', {
    resource: ({ body }) => typeof body?.blueprint === 'string' && `blueprint/${body.blueprint}`,
  })
  create(
    @CurrentPrincipal() { id }: Principal,
    @Body('blueprint') blueprint: string,
    @Body('prompt') prompt: unknown = '',
  ): Run {
    if (!BLUEPRINTS.some(({ name }) => name === blueprint))
      throw new BadRequestException('blueprint must be one that GET /blueprints lists.');
    if (typeof prompt !== 'string' || prompt.length > 10_000)
      throw new BadRequestException('prompt must be text of 10,000 characters or fewer.');
    return this.runs.create({ blueprint, prompt, owner_id: id });
  }

  @Get('sessions/:id')
  @RequirePermission('runs:read', { own: 'handler', anyResource: true })
  async session(@CurrentAccess() access: Access, @Param('id') id: string): Promise<Run> {
    const run = this.runs.get(id);
    await access.require({ owner_id: run.owner_id });
    return run;
  }

  @Sse('sse/sessions')
  @RequirePermission('runs:read', { own: 'handler', anyResource: true, queryKey: true })
  follow(@CurrentPrincipal() { id, own_only }: Principal): Observable<MessageEvent> {
    return this.runs.changes.pipe(
      filter((run) => !own_only || run.owner_id === id),
      map((run) => ({ data: run })),
    );
  }
}
