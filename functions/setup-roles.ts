// The half of database set-up that runs inside the VPC. Its event holds a password, and must never be logged.

import type { Context } from 'aws-lambda';
import { setUpRoles } from '../lib/aws/roles.ts';
import { Database } from '../lib/db/database.ts';
import { isTransient } from '../lib/db/errors.ts';
import { codeOf } from '../lib/errors.ts';
import { type Credentials, databaseTarget } from './support/login.ts';

export interface RolesRequest {
  credentials: Credentials;
  schemas: string[];
}

export async function handler({ credentials, schemas }: RolesRequest, context: Context): Promise<void> {
  const database = new Database(await databaseTarget(credentials), { purpose: 'setup' });
  // A new cluster's name takes a moment to resolve.
  const isEarly = (error: unknown): boolean => isTransient(error) || codeOf(error) === 'ENOTFOUND';
  try {
    const deadline = Date.now() + context.getRemainingTimeInMillis() / 2;
    await database.retry((sql) => setUpRoles(sql, schemas), { deadline }, isEarly);
  } finally {
    await database.close();
  }
}
