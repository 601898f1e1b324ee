import { Controller, Get, Query, Res } from '@nestjs/common';
import { ApiHeader, ApiOkResponse, ApiOperation, ApiTags } from '@nestjs/swagger';
import type { FastifyReply } from 'fastify';
import { RequirePermission } from '../../core/declarations.js';
import { API, CurrentOrg } from '../../core/http/request.js';
import { validated } from '../../core/http/validation.pipe.js';
import { AuditExport } from './audit-export.js';
import { ExportQuery, Resumption, StreamQuery } from './audit-live.dto.js';
import { AuditStream, type Start } from './audit-stream.js';

const LONG_READ = { orInstance: true, orDeleted: true, stream: true };
const TEXT = { schema: { type: 'string' } };
const LAST_EVENT_ID = 'Last-Event-ID';

/** The header wins: `EventSource` reconnects to the address that it began with. */
function startOf(header: unknown, { after }: StreamQuery): Start | undefined {
  const last = validated(Resumption, { [LAST_EVENT_ID]: header }, true)[LAST_EVENT_ID];
  if (last !== undefined) return { after: last, field: LAST_EVENT_ID };
  return after === undefined ? undefined : { after, field: 'after' };
}

@ApiTags('Audit')
@Controller(`${API}/audit`)
export class AuditLiveController {
  constructor(
    private readonly streams: AuditStream,
    private readonly exports: AuditExport,
  ) {}

  @Get('stream')
  @RequirePermission('audit:read', { ...LONG_READ, queryKey: true })
  @ApiOperation({ summary: 'Follow the log as server-sent events' })
  @ApiHeader({ name: LAST_EVENT_ID, required: false, description: 'Resume after this `seq`.' })
  @ApiOkResponse({
    description: "Each message's `id` is the event's `seq`, and its `data` the event as the list gives it.",
    content: { 'text/event-stream': TEXT },
  })
  stream(
    @CurrentOrg() orgId: string | null,
    @Query() query: StreamQuery,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const start = startOf(reply.request.headers['last-event-id'], query);
    return this.streams.serve(reply, { orgId, filters: query }, start);
  }

  @Get('export')
  @RequirePermission('audit:read', LONG_READ)
  @ApiOperation({ summary: 'Download the log as CSV or JSON Lines, oldest first' })
  @ApiOkResponse({ description: 'OK', content: { 'text/csv': TEXT, 'application/x-ndjson': TEXT } })
  export(
    @CurrentOrg() orgId: string | null,
    @Query() query: ExportQuery,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    return this.exports.serve(reply, { orgId, filters: query }, query.format ?? 'csv');
  }
}
