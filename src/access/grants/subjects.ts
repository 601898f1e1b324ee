import { Grant, Subject, type SubjectType } from '../../core/database/entities/index.js';
import { rowById, rowsWhere } from '../../core/database/rows.js';
import type { Transaction } from '../../core/database/transaction.js';
import { isUnexpired } from '../../core/database/unexpired.js';
import { newId } from '../../core/ids.js';
import { named } from '../../core/text.js';

/** Returns the id that the user, agent or team must take. */
export async function addSubject(
  tx: Transaction,
  type: SubjectType,
  orgId: string | null,
  name: string,
): Promise<string> {
  const id = newId();
  await tx.db.insert(Subject, { id, type, orgId, ...named(name) });
  return id;
}

export async function renameSubject(tx: Transaction, id: string, name: string): Promise<void> {
  await tx.db.update(Subject, { id }, named(name));
  tx.touch(id);
}

/** Takes the user, agent or team with it, and all its grants, memberships and credentials. */
export async function deleteSubject(tx: Transaction, id: string): Promise<void> {
  await tx.db.delete(Subject, { id });
  tx.touch(id);
}

/** The subject, if it belongs to the organization. A user belongs to those in which they hold a role directly. */
export async function subjectIn(tx: Transaction, id: string, orgId: string): Promise<Subject | null> {
  const [subject, roles] = await Promise.all([
    rowById(tx.db, Subject, id),
    rowsWhere(tx.db, Grant, 'subject_id = :id AND place_id = :orgId', { id, orgId }),
  ]);
  const belongs =
    subject?.type === 'user' ? roles.some((grant) => isUnexpired(grant, tx.now)) : subject?.orgId === orgId;
  return belongs ? subject : null;
}
