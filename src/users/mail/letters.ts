import type { Letter } from './mailer.js';

interface Link {
  link: string;
  expiresAt: number;
}

const terms = (expiresAt: number): string =>
  `The link works once, until ${new Date(expiresAt).toUTCString()}.`;

export const inviteLetter = (
  to: string,
  { organization, role, inviter }: Record<'organization' | 'role' | 'inviter', string>,
  { link, expiresAt }: Link,
): Letter => ({
  to,
  subject: `Join ${organization} on Keyward`,
  text: [
    `${inviter} has invited you to join ${organization}, with the role ${role}. To accept, open:`,
    link,
    `${terms(expiresAt)} If you do not want to join, ignore this message.`,
  ].join('\n\n'),
});

export const resetLetter = (to: string, username: string, { link, expiresAt }: Link): Letter => ({
  to,
  subject: 'Reset your Keyward password',
  text: [
    `To choose a new password for the account ${username}, open:`,
    link,
    `${terms(expiresAt)} If you did not expect this message, ignore it: your password stays as it is.`,
  ].join('\n\n'),
});
