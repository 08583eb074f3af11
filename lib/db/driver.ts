import type postgres from 'postgres';

/** A connection, or a transaction on one. */
export type Sql = postgres.ISql;
export type Connection = postgres.Sql;
export type Transaction = postgres.TransactionSql;
