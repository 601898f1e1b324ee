import { type EntityManager, In, MoreThan } from 'typeorm';
import { highestRole } from '../core/built-in-roles.js';
import { iso } from '../core/clock.js';
import { sql } from '../core/database/database.js';
import { SignInFailures, type User } from '../core/database/entities/index.js';
import { found } from '../core/errors/problem.js';
import type { UserView } from './users.dto.js';

const INSTANCE_ROLES = `SELECT g.subject_id, r.name FROM grants g JOIN roles r ON r.id = g.role_id
  WHERE g.place_id = 'instance' AND g.subject_id IN (:...ids)`;

export async function userViews(db: EntityManager, users: User[], now: number): Promise<UserView[]> {
  if (users.length === 0) return [];
  const ids = users.map(({ id }) => id);
  const roles = await sql<{ subject_id: string; name: string }>(db, INSTANCE_ROLES, { ids });
  const locks = await db.findBy(SignInFailures, { account: In(ids), lockedUntil: MoreThan(now) });
  return users.map((user) => ({
    id: user.id,
    username: user.username,
    email: user.email,
    email_verified: user.emailVerified,
    name: user.name,
    role: highestRole(roles.filter((row) => row.subject_id === user.id).map(({ name }) => name)) ?? 'member',
    disabled: user.disabled,
    locked_until: iso(locks.find(({ account }) => account === user.id)?.lockedUntil ?? null),
    has_password: user.passwordHash !== null,
    totp_enabled: user.totpEnabled,
    totp_required: user.totpRequired,
    origin: user.origin,
    last_sign_in_at: iso(user.lastSignInAt),
    created_at: iso(user.createdAt),
  }));
}

export const userView = async (db: EntityManager, user: User, now: number): Promise<UserView> =>
  found((await userViews(db, [user], now))[0]);
