import { Field, fieldsOf, integer, OPTIONAL, oneOf, text } from '../../core/http/fields.js';
import { OrgQuery } from '../../core/http/lists.js';
import { AuditQuery } from '../audit.dto.js';

export const FORMATS = ['csv', 'jsonl'] as const;
export type Format = (typeof FORMATS)[number];

/** The list's filters without its paging. They are copied, so that a new one reaches all three routes. */
export class FilterQuery extends OrgQuery {
  declare q?: string;
}
for (const [field, kind] of fieldsOf(AuditQuery)) {
  if (!['org_id', 'limit', 'cursor'].includes(field)) Field(kind, OPTIONAL)(FilterQuery.prototype, field);
}

export class ExportQuery extends FilterQuery {
  @Field(oneOf(FORMATS), { optional: true, description: 'Default `csv`.' }) format?: Format;
}

export class StreamQuery extends FilterQuery {
  @Field(integer(), {
    optional: true,
    description: 'Start after this `seq`, rather than now. The `Last-Event-ID` header overrides it.',
  })
  after?: number;
  @Field(text({ max: 16_384 }), {
    optional: true,
    description: 'The credential, since `EventSource` cannot set headers.',
  })
  api_key?: string;
}

export class Resumption {
  @Field(integer(), OPTIONAL) 'Last-Event-ID'?: number;
}
