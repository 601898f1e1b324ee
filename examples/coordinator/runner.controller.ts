import {
  BadRequestException,
  Body,
  Controller,
  Get,
  HttpCode,
  Inject,
  Param,
  Post,
  Query,
  Req,
} from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import {
  type Access,
  CurrentAccess,
  CurrentPrincipal,
  type Principal,
  RequirePermission,
} from 'keyward/nest';
import { type Run, Runs } from './runs.js';

interface Runner {
  id: string;
  name: string;
  last_seen_at: string;
}

const REPORTS = ['running', 'succeeded', 'failed'] as const;

@Controller('runner')
@RequirePermission('runner:work')
export class RunnerController {
  private readonly runners = new Map<string, Runner>();

  constructor(@Inject(Runs) private readonly runs: Runs) {}

  @Post('register')
  register(@CurrentPrincipal() { id, name }: Principal, @Body('name') given: unknown): Runner {
    return this.seen(id, typeof given === 'string' ? given : name);
  }

  @Post('heartbeat')
  @HttpCode(200)
  heartbeat(@CurrentPrincipal() { id, name }: Principal): Runner {
    return this.seen(id, this.runners.get(id)?.name ?? name);
  }

  /** A long poll. `stream` cuts it off if the runner's credential is revoked meanwhile. */
  @Get('runs')
  @RequirePermission('runner:work', { stream: true })
  async poll(
    @CurrentAccess() access: Access,
    @Req() { socket }: FastifyRequest,
    @Query('wait') wait = '5',
  ): Promise<{ run: Run | null }> {
    const seconds = Number(wait);
    if (!(seconds >= 0 && seconds <= 60)) throw new BadRequestException('wait must be from 0 to 60 seconds.');
    await this.runs.waitForWork(seconds * 1000);
    // Time has passed: work goes only to a runner that is still there, and still allowed.
    const { id } = await access.require();
    return { run: socket.destroyed ? null : this.runs.claim(id) };
  }

  @Post('runs/:id/status')
  @HttpCode(200)
  report(@Param('id') id: string, @Body('status') given: unknown): Run {
    const status = REPORTS.find((each) => each === given);
    if (!status) throw new BadRequestException(`status must be one of ${REPORTS.join(', ')}.`);
    return this.runs.save({ ...this.runs.get(id), status });
  }

  private seen(id: string, name: string): Runner {
    const runner = { id, name, last_seen_at: new Date().toISOString() };
    this.runners.set(id, runner);
    return runner;
  }
}
