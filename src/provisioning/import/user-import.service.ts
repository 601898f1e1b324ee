import { Injectable } from '@nestjs/common';
import { decide } from '../../access/decision/decide.js';
import { futureTime } from '../../access/grants/temporary-power.js';
import { created } from '../../core/audit-entry.js';
import { Clock } from '../../core/clock.js';
import { Config } from '../../core/config/config.js';
import { Database } from '../../core/database/database.js';
import { Organization } from '../../core/database/entities/index.js';
import { isCollision } from '../../core/database/outage.js';
import { Transaction } from '../../core/database/transaction.js';
import { UnitOfWork } from '../../core/unit-of-work.js';
import { found, invalid } from '../../core/errors/problem.js';
import { type Caller, INSTANCE } from '../../core/principal.js';
import { checkRows } from './check-rows.js';
import { Faults } from './faults.js';
import { type Change, changeOf, disables, editsAnything, isInCharge, previewOf } from './import-changes.js';
import { ImportPlanner, type Planned } from './import-planner.js';
import { ImportWriter } from './import-writer.js';
import { Newcomers, Overtaken } from './newcomers.js';
import { readTable, type TableRow } from './read-table.js';
import { roleChangesOf } from './role-changes.js';
import { teamChangesOf } from './team-changes.js';
import { slices } from './slices.js';
import type { ImportQuery, ImportResult } from './user-import.dto.js';

/** Each step doubles the time of a sign-in attempt, which anybody can make, and everybody queues behind. */
const MOST_COST = 14;
const PREVIEW_ROWS = 10;
/** Fewer new users than this are simply planned again under the lock. */
const MANY_NEWCOMERS = 500;
/** After that the whole file is planned under the lock, where nothing can overtake it. */
const MOST_TRIES_AHEAD = 2;

/** Thrown to undo a dry run's transaction. */
class Rehearsed extends Error {}

interface Job {
  caller: Caller;
  orgId: string;
  /** When what the file gives ends. */
  until: number | null;
  rows: TableRow[];
}

interface Draft {
  plan: Planned[];
  changes: Change[];
  now: number;
}

type Counts = Pick<ImportResult, 'created' | 'updated'>;

const changesWhoIsInCharge = (change: Change): boolean =>
  disables(change) || [...change.given, ...change.taken].some(isInCharge);

function countsOf({ rows }: Job, changes: Change[]): Counts {
  const made = changes.filter(({ old }) => !old).length;
  return { created: made, updated: rows.length - made };
}

/**
 * A file is planned outside the write lock. A row that changes nothing needs no more. One that changes a user is
 * planned again under the lock, and many new users go in as `Newcomers`. It all commits in one transaction.
 */
@Injectable()
export class UserImportService {
  constructor(
    private readonly config: Config,
    private readonly clock: Clock,
    private readonly database: Database,
    private readonly unitOfWork: UnitOfWork,
    private readonly planner: ImportPlanner,
    private readonly writer: ImportWriter,
  ) {}

  async run(caller: Caller, orgId: string, file: Buffer, query: ImportQuery): Promise<ImportResult> {
    const dryRun = query.dry_run ?? false;
    const faults = new Faults();
    const mostCost = Math.max(MOST_COST, this.config.bcryptCost);
    const { columns, rows: unchecked } = await readTable(file, faults);
    const until = futureTime(query.expires_at, this.clock.now());
    const job = { caller, orgId, until, rows: await checkRows(unchecked, mostCost, faults) };
    if (job.rows.length === 0) {
      faults.assertNone();
      throw invalid('file', 'has no rows under its header');
    }
    const passedOver = columns.filter(({ read_as }) => !read_as).map(({ header }) => header);
    const ignored = passedOver.length > 0 && { ignored_columns: passedOver };
    if (!dryRun) return { ...(await this.commit(job, faults)), ...ignored };

    const { changes } = await this.draft(this.outsideLock(job), job, faults);
    await this.rehearse(job, changes.filter(changesWhoIsInCharge));
    return {
      ...countsOf(job, changes),
      ...ignored,
      preview: changes.slice(0, PREVIEW_ROWS).map(previewOf),
      columns,
      disabled: changes.filter(({ old, user }) => user.disabled && !old?.disabled).length,
      ...(await roleChangesOf(this.database.read, changes)),
      ...(await teamChangesOf(this.database.read, changes, this.clock.now())),
    };
  }

  private async commit(job: Job, faults: Faults, tries = 1): Promise<Counts> {
    const { caller, orgId } = job;
    const { plan, changes, now } = await this.draft(this.outsideLock(job), job, faults);
    const due = changes.filter(editsAnything);
    if (countsOf(job, changes).created < MANY_NEWCOMERS || tries > MOST_TRIES_AHEAD)
      return this.unitOfWork.run(caller, (tx) => this.finish(tx, job, due, []));

    const newcomers = await Newcomers.of(caller, plan, changes, orgId, now);
    const edits = due.filter(({ old }) => old);
    const { confirm } = caller;
    try {
      return await this.unitOfWork.runLarge(caller, newcomers.additions(), async (tx) => {
        await newcomers.confirm(tx, await this.planner.rights(tx, caller, job));
        return this.finish(tx, job, edits, newcomers.changes);
      });
    } catch (error) {
      if (!(error instanceof Overtaken || isCollision(error))) throw error;
      // That transaction was undone, so the next is the first again.
      caller.confirm = confirm;
      return this.commit(job, faults, tries + 1);
    }
  }

  private async finish(tx: Transaction, job: Job, due: Change[], written: Change[]): Promise<Counts> {
    const counts = countsOf(job, [...written, ...(await this.apply(tx, job, due))]);
    tx.audit({ action: 'user.import', orgId: null, changes: created({ ...counts, org_id: job.orgId }) });
    return counts;
  }

  /** Writing is how it is found out that nobody would be left in charge. */
  private async rehearse(job: Job, due: Change[]): Promise<void> {
    if (due.length === 0) return;
    try {
      await this.unitOfWork.run(job.caller, async (tx) => {
        await this.apply(tx, job, due);
        throw new Rehearsed();
      });
    } catch (error) {
      if (!(error instanceof Rehearsed)) throw error;
    }
  }

  /** Plans the rows of some changes again, now that nothing else can be written, and writes them. */
  private async apply(tx: Transaction, job: Job, due: Change[]): Promise<Change[]> {
    found(await tx.db.findOneBy(Organization, { id: job.orgId }));
    const numbers = new Set(due.map(({ row }) => row));
    const rows = job.rows.filter(({ row }) => numbers.has(row));
    const { changes } = await this.draft(tx, { ...job, rows }, new Faults());
    const ownerMayGo = decide(job.caller.principal, { role: 'admin', place: INSTANCE }).allowed;
    await this.writer.write(tx, job.orgId, changes, ownerMayGo);
    return changes;
  }

  private async draft(tx: Transaction, { caller, orgId, until, rows }: Job, faults: Faults): Promise<Draft> {
    const plan = await this.planner.plan(tx, caller, { orgId, until }, rows, faults);
    faults.assertNone();
    const changes: Change[] = [];
    for await (const batch of slices(plan))
      changes.push(...batch.map((row) => changeOf(row, orgId, tx.now, until)));
    return { plan, changes, now: tx.now };
  }

  /** For the planner, which only reads. */
  private outsideLock({ caller }: Job): Transaction {
    return new Transaction(this.database.read, caller, this.clock.now());
  }
}
