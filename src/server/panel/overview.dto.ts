import { Field, id, integer, list, name, NULLABLE, object, time } from '../../core/http/fields.js';
import { OrgQuery } from '../../core/http/lists.js';

export class ActivityQuery extends OrgQuery {
  @Field(integer(1, 90), { optional: true, description: 'How many days. Default 14.' }) days?: number;
  @Field(time, {
    optional: true,
    description: "When the last day ends, such as the reader's next midnight. Default: the next in UTC.",
  })
  until?: string;
}

export class ActivityDay {
  @Field(time, { description: 'The start of these 24 hours.' }) from!: string;
  @Field(integer()) sign_ins!: number;
  @Field(integer(), { description: 'Refused sign-ins, requests and checks, repeats included.' })
  refusals!: number;
}

export class AttentionItem {
  @Field(id) id!: string;
  @Field(name) name!: string;
  @Field(time, {
    description: 'When the lock or key ends, the key was last used or made, or the agent came.',
  })
  at!: string;
}

export class AttentionList {
  @Field(integer()) total!: number;
  @Field(list(object(AttentionItem)), { description: 'The five earliest.' }) items!: AttentionItem[];
}

const part = (description: string): PropertyDecorator =>
  Field(object(AttentionList), { ...NULLABLE, description });

export class AttentionView {
  @part('Null without `users:read`.') locked_accounts!: AttentionList | null;
  @part('API keys that expire within 14 days. Null without `keys:read`.')
  expiring_keys!: AttentionList | null;
  @part('API keys not used for 30 days. Null without `keys:read`.') unused_keys!: AttentionList | null;
  @part('Null without `agents:read`.') pending_agents!: AttentionList | null;
}
