import { describe, expect, jest, test } from '@jest/globals';
import { HOUR } from '../../src/core/clock.js';
import { Log } from '../../src/core/log.js';
import { login, NEW_PASSWORD, uniqueEmail } from '../support/accounts.js';
import { ok, outcome } from '../support/client.js';
import { PASSWORD, unique } from '../support/fixtures.js';
import { useKeyward } from '../support/keyward.js';
import { useMailbox } from '../support/mailbox.js';

const mailbox = useMailbox();
const kw = useKeyward(() => ({
  KEYWARD_SMTP_URL: mailbox.url,
  KEYWARD_MAIL_FROM: 'Acme Access <access@example.com>',
  KEYWARD_LOG_LEVEL: 'silent',
}));

const invite = (email: string, orgId = kw.defaultOrgId) =>
  ok(kw.admin.post(`/organizations/${orgId}/invites`, { email, role: 'org:member' }));
const signUp = (secret: string) =>
  ok(kw.anonymous.post('/invites/accept', { secret, username: unique('new'), password: PASSWORD }));
const forgot = (email: string) => kw.anonymous.post('/auth/password/forgot', { email });
const reset = (secret: string) =>
  outcome(kw.anonymous.post('/auth/password/reset', { secret, new_password: NEW_PASSWORD }));
const isVerified = async (id: string) => (await ok(kw.admin.get(`/users/${id}`))).email_verified;

async function person() {
  const email = uniqueEmail();
  return { email, ...(await kw.user({ email })) };
}

/** Keeps the mail server from answering until the returned function is called. */
function holdMail() {
  let release!: () => void;
  const released = new Promise<void>((resolve) => (release = resolve));
  const reached = new Promise<void>((resolve) => (mailbox.beforeTaking = () => (resolve(), released)));
  return { release, reached };
}

describe('an invite', () => {
  test('goes to its address and to nobody else, so accepting it verifies the address', async () => {
    const email = uniqueEmail();
    const made = await invite(email, (await kw.org('Café <b>& Co</b>')).id);
    const mail = await mailbox.receive(email);
    expect(made.mailed).toBe(true);
    expect(JSON.stringify(made)).not.toContain(mail.secret);
    expect(mail).toMatchObject({
      from: 'access@example.com',
      to: [email],
      link: `${kw.url}/admin/accept-invite#secret=${mail.secret}`,
    });
    expect(mail.text).toContain('admin has invited you to join Café <b>& Co</b>, with the role org:member.');
    expect(mail.headers).toContain('Content-Type: text/plain');
    expect(await isVerified((await signUp(mail.secret)).user_id)).toBe(true);
  });

  test("verifies an existing user's address too", async () => {
    const { id, email, client } = await person();
    await invite(email);
    await ok(client.post('/invites/accept', { secret: (await mailbox.receive(email)).secret }));
    expect(await isVerified(id)).toBe(true);
  });

  test('that the server refuses goes to the admin, verifies nothing, and stays out of the log', async () => {
    mailbox.beforeTaking = ({ link }) => {
      throw new Error(`Spam: ${link}`);
    };
    const failure = jest.spyOn(kw.app.get(Log), 'failure');
    const made = await invite(uniqueEmail());
    expect(made).toMatchObject({ mailed: false, mail_failed: true });
    expect(String(failure.mock.calls)).toContain('Spam');
    expect(String(failure.mock.calls)).not.toContain(made.secret);
    expect(await isVerified((await signUp(made.secret)).user_id)).toBe(false);
  });

  test('to a server that never answers is given up, and holds up no other write', async () => {
    const { reached, release } = holdMail();
    const pending = invite(uniqueEmail());
    await reached;
    expect(await Promise.race([kw.org().then(() => 'other write'), pending])).toBe('other write');
    expect(await pending).toMatchObject({ mail_failed: true, secret: expect.any(String) });
    release();
  });
});

describe('a forgotten password', () => {
  test('is reset by a mailed link, which verifies the address', async () => {
    const { id, email, username } = await person();
    await ok(forgot(email.toUpperCase()));
    const { link, secret, text } = await mailbox.receive(email);
    expect(link).toBe(`${kw.url}/admin/reset-password#secret=${secret}`);
    expect(text).toContain(username);
    expect([await reset(secret), await reset(secret)]).toEqual(['200', '400 invalid_link']);
    expect([await login(kw, username, NEW_PASSWORD), await isVerified(id)]).toEqual(['200', true]);
  });

  test('its link lasts an hour', async () => {
    const { email } = await person();
    await ok(forgot(email));
    const { secret } = await mailbox.receive(email);
    kw.advance(HOUR);
    expect(await reset(secret)).toBe('400 invalid_link');
  });

  test('is answered alike for every address, and before any mail is sent', async () => {
    const { email } = await person();
    const { release } = holdMail();
    const [known, unknown] = [await forgot(email), await forgot(uniqueEmail())];
    expect([known.status, known.text]).toEqual([unknown.status, unknown.text]);
    expect(mailbox.to(email)).toEqual([]);
    release();
    expect(await reset((await mailbox.receive(email)).secret)).toBe('200');
  });

  test('brings three mails at most, and none for a disabled or single sign-on account', async () => {
    const [asked, disabled, federated] = [await person(), await person(), await person()];
    await ok(kw.admin.patch(`/users/${disabled.id}`, { disabled: true }));
    await kw.sql(`UPDATE users SET origin = 'sso', password_hash = NULL WHERE id = :id`, {
      id: federated.id,
    });
    for (const nth of [1, 2, 3]) await ok(forgot(asked.email)).then(() => mailbox.receive(asked.email, nth));
    for (const { email } of [asked, disabled, federated]) await ok(forgot(email));
    // Shutdown waits for mail that is on its way.
    await kw.restart();
    expect([asked, disabled, federated].map(({ email }) => mailbox.to(email).length)).toEqual([3, 0, 0]);
    expect(await reset(mailbox.to(asked.email)[2]!.secret)).toBe('200');
  });
});

describe("an admin's reset link", () => {
  test('goes by mail, and is not undone by somebody who says "forgot"', async () => {
    const { id, email } = await person();
    const made = await ok(kw.admin.post(`/users/${id}/reset-link`));
    expect(made).toEqual({ mailed: true, mail_failed: false, expires_at: expect.any(String) });
    await ok(forgot(email));
    await mailbox.receive(email, 2);
    expect([await reset((await mailbox.receive(email)).secret), await isVerified(id)]).toEqual(['200', true]);
  });

  test('goes to the admin for a user without an email', async () => {
    const made = await ok(kw.admin.post(`/users/${(await kw.user()).id}/reset-link`));
    expect(made).toMatchObject({ mailed: false, mail_failed: false });
    expect(await reset(made.secret)).toBe('200');
  });
});

test('links follow the public URL, and so does the sender where none is set', async () => {
  await kw.restart({ KEYWARD_PUBLIC_URL: 'https://id.example.com', KEYWARD_MAIL_FROM: '' });
  await kw.connect(kw.url);
  const email = uniqueEmail();
  await invite(email);
  const { from, link } = await mailbox.receive(email);
  expect([from, link.split('#')[0]]).toEqual([
    'keyward@id.example.com',
    'https://id.example.com/admin/accept-invite',
  ]);
});
