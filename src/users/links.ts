import type { Config } from '../core/config/config.js';
import { Field, flag, text } from '../core/http/fields.js';
import type { Principal } from '../core/principal.js';

// What invites and reset links share.

/** The secret is in the fragment, which browsers send to no server or proxy. */
export const linkTo = (config: Config, page: 'accept-invite' | 'reset-password', secret: string): string =>
  `${config.publicUrl}/admin/${page}#secret=${secret}`;

export const PERSON_MARK = 'user';

/**
 * Names who made a link, so that their right to give it can be checked again when it is used. A person's link
 * outlasts their session. A key's or token's ends with it. The mark may hold a hash: never show it.
 */
export function makerMark({ id, credential }: Principal): string {
  const { kind, ref } = credential.kind === 'session' ? (credential.parent ?? credential) : credential;
  return kind === 'session' || kind === 'provider_token' ? `${PERSON_MARK}:${id}` : `${kind}:${ref}`;
}

export class Delivery {
  @Field(flag, { description: 'The link went by mail, and is not in this answer.' }) mailed!: boolean;
  @Field(flag, { description: 'Mail is set up, but the server did not take it. The log has the cause.' })
  mail_failed!: boolean;
  @Field(text(), { optional: true, description: 'Unless it was mailed. Shown only here.' }) secret?: string;
  @Field(text({ max: 2000 }), {
    optional: true,
    description: 'Unless it was mailed: the address to pass on.',
  })
  link?: string;
}

/** A link that went by mail is shown to nobody else, or using it would not prove the address. */
export const deliveryOf = (tried: boolean, mailed: boolean, secret: string, link: string): Delivery => ({
  mailed,
  mail_failed: tried && !mailed,
  ...(!mailed && { secret, link }),
});
