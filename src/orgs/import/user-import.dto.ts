import { Field, flag, integer } from '../../core/http/fields.js';
import { OrgQuery } from '../../core/http/lists.js';

export class ImportQuery extends OrgQuery {
  @Field(flag, { optional: true, description: 'Check the file and count, but change nothing.' })
  dry_run?: boolean;
}

export class ImportResult {
  @Field(integer(), { description: 'Rows that make a new user.' }) created!: number;
  @Field(integer(), { description: 'Rows that name an existing user.' }) updated!: number;
}
