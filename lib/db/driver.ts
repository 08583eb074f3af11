import type postgres from 'postgres';

/** A connection, or a transaction on one. */
export type Sql = postgres.ISql;
export type Connection = postgres.Sql;
export type Transaction = postgres.TransactionSql;

/** Runs work in a transaction, or a savepoint, that is always rolled back. */
export async function tryOut<T>(
  sql: Connection | Transaction,
  work: (tx: Transaction) => Promise<T>,
  options = '',
): Promise<T> {
  const done = new Error();
  let result: T | undefined;
  async function attempt(tx: Transaction): Promise<never> {
    result = await work(tx);
    throw done;
  }
  await ('savepoint' in sql ? sql.savepoint(attempt) : sql.begin(options, attempt)).catch((error: unknown) => {
    if (error !== done) throw error;
  });
  return result as T;
}
