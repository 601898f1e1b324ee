import pg, { type Client, type Connection, type QueryConfig } from 'pg';

/** What `pg` calls on a query, as it does on those of pg-cursor. Its types leave them out. */
declare module 'pg' {
  interface Query {
    requiresPreparation(): boolean;
    prepare(connection: Connection): void;
    handleDataRow(message: unknown): void;
    handleCommandComplete(message: unknown, connection: Connection): void;
  }
}

type Done = (error: Error | undefined, result: unknown) => void;

const READS_OR_WRITES_ROWS = /^[\s(]*(SELECT|WITH|INSERT|UPDATE|DELETE)\b/i;

/**
 * Both end with the transaction. At a stricter level, two counts of one rate limit would fail each other. On large
 * tables, compiling one of our queries takes longer than running it.
 */
const settingsFor = (limitMs: number): string[] => [
  "SET transaction_isolation = 'read committed'",
  `SELECT set_config('statement_timeout', '${limitMs}', true), set_config('jit', 'off', true)`,
];

/**
 * A statement with settings of its own. They are sent ahead of it and before the same Sync message, which makes them
 * one transaction and one round trip, and keeps a pooler on one server connection.
 */
class Statement extends pg.Query {
  private unanswered: number;

  constructor(
    { text, values }: QueryConfig,
    private readonly settings: string[],
    done: Done,
  ) {
    // Without its name: a prepared statement would stay in a server connection that the next transaction may not get.
    super(text, values, done);
    this.unanswered = settings.length;
  }

  override requiresPreparation(): boolean {
    return this.settings.length > 0 || super.requiresPreparation();
  }

  override prepare(connection: Connection): void {
    for (const text of this.settings) {
      connection.parse({ name: '', text, types: [] }, true);
      connection.bind({}, true);
      connection.execute({}, true);
    }
    super.prepare(connection);
  }

  override handleDataRow(message: unknown): void {
    if (this.unanswered === 0) super.handleDataRow(message);
  }

  override handleCommandComplete(message: unknown, connection: Connection): void {
    if (this.unanswered === 0) super.handleCommandComplete(message, connection);
    else this.unanswered -= 1;
  }
}

/**
 * Makes the server limit each statement outside a transaction, and leaves nothing behind in the connection. A
 * transaction asks for its settings when it begins.
 */
export function limitStatements(client: Client, limitMs: number): void {
  const submit = client.query.bind(client);
  const settings = settingsFor(limitMs);

  function send(config: QueryConfig, done: Done): void {
    const alone = client.getTransactionStatus() === 'I' && READS_OR_WRITES_ROWS.test(config.text);
    submit(
      new Statement(config, alone ? settings : [], (error, result) => {
        // `pg` would give the connection back to the pool, still waiting for that answer. After a failover none
        // ever comes, and the pool would be full of such connections for good.
        if (error?.message === 'Query read timeout') client.end().catch(() => undefined);
        done(error, result);
      }),
    );
  }

  // TypeORM awaits a text with its values. The pool passes a callback.
  function query(statement: string | QueryConfig, values?: unknown[], done?: Done): Promise<unknown> | void {
    const config = typeof statement === 'string' ? { text: statement, values } : { values, ...statement };
    if (done) return send(config, done);
    return new Promise((resolve, reject) => {
      send(config, (error, result) => (error ? reject(error) : resolve(result)));
    });
  }

  Object.assign(client, { query });
}
